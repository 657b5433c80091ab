#!lua flags=allow-oom
local id, owner = unpack(ARGV)
if not owns(id, owner) then
  return nil
end
erase(id)
notify('ended', id)
return 1
