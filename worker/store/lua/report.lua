#!lua flags=allow-oom
local id, attempt = ARGV[1], ARGV[2]
if not holds(id, attempt) then
  return nil
end
if extend_trace(id, 3) then
  notify('progress', id)
end
local machine = call('HGET', job_key(id), 'machine')
return {call('SCARD', 'dikin:machine:' .. machine), call('LLEN', 'dikin:lane:quick')}
