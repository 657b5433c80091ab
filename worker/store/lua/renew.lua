#!lua flags=allow-oom
local id, attempt, lease = unpack(ARGV)
if not holds(id, attempt) then
  return nil
end
call('ZADD', 'dikin:leases', now() + lease, id)
return 1
