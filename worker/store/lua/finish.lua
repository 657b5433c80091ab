#!lua flags=allow-oom
local id, attempt, status, solve_time, summary, x, s, z, answer = unpack(ARGV, 1, 9)
if not holds(id, attempt) then
  return nil
end
extend_trace(id, 10)
call('HSET', job_key(id, 'result'), 'x', x, 's', s, 'z', z, 'answer', answer)
conclude(id, 'finished', 'summary', summary)
count('results:' .. status)
observe('solve:' .. call('HGET', job_key(id), 'lane'), tonumber(solve_time))
return 1
