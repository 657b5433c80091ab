#!lua flags=allow-oom
local id, attempt, summary, x, s, z, answer = unpack(ARGV, 1, 7)
if not holds(id, attempt) then
  return nil
end
extend_trace(id, 8)
call('HSET', job_key(id, 'result'), 'x', x, 's', s, 'z', z, 'answer', answer)
conclude(id, 'finished', 'summary', summary)
return 1
