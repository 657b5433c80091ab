#!lua flags=allow-oom
local id, attempt, cause = unpack(ARGV)
if not holds(id, attempt) then
  return nil
end
conclude(id, 'failed', 'error', cause)
return 1
