#!lua flags=allow-oom
-- A longer result is read instead: the server hangs up on a subscriber that falls far behind.
local MOST_SENT = 32768

local id, attempt, status, solve_time, summary, x, s, z, answer = unpack(ARGV, 1, 9)
if not holds(id, attempt) then
  return nil
end
local queue, waiter = unpack(call('HMGET', job_key(id), 'lane', 'waiter'))

-- The id and the lengths of the parts on one line, and then the parts: the result and the record.
local function send_result()
  local parts, lengths = {x, s, z, answer, unpack(call('HGETALL', job_key(id)))}, {id}
  for i, part in ipairs(parts) do
    lengths[i + 1] = #part
  end
  call('PUBLISH', waiter, table.concat(lengths, ' ') .. '\n' .. table.concat(parts))
end

extend_trace(id, 10)
call('HSET', job_key(id, 'result'), 'x', x, 's', s, 'z', z, 'answer', answer)
if waiter and #summary + #x + #s + #z + #answer <= MOST_SENT then
  end_job(id, 'finished', 'summary', summary)
  send_result()
  notify('ended', id)
else
  conclude(id, 'finished', 'summary', summary)
end
count('results:' .. status)
observe('solve:' .. queue, tonumber(solve_time))
return 1
