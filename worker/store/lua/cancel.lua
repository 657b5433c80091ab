#!lua flags=allow-oom
local id, owner = unpack(ARGV)
if not owns(id, owner) then
  return nil
end
if call('HEXISTS', job_key(id), 'finished') == 0 then
  recall_message(id)
  conclude(id, 'cancelled')
end
return call('HGETALL', job_key(id))
