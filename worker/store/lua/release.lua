#!lua flags=allow-oom
local id, attempt, lane, cause, max_crashes = unpack(ARGV)
if not holds(id, attempt) then
  return nil
end
if cause ~= '' then
  crashed(id, cause, max_crashes)
else
  requeue(id, lane ~= '' and lane or nil)
end
return 1
