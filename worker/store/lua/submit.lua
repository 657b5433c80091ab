#!lua
-- The only script that a full server refuses: the others must run for it to drain.
local id, owner, version, name, queue, settings, sha256, model, once, max_queued, priority,
  input, size, reserved, solve_memory, quota, waiter = unpack(ARGV)

local known = once ~= '' and call('HGET', owner_key(owner, 'once'), once)
if known or call('EXISTS', job_key(id)) == 1 then
  return {'known', record(known or id)}
end
if call('SCARD', owner_key(owner, 'queued')) >= tonumber(max_queued) then
  return {'full', {}}
end
local most_memory = 0
for _, limit in ipairs(call('ZRANGE', 'dikin:solve_memory', 0, -1)) do
  most_memory = math.max(most_memory, limit)
end
if most_memory > 0 and tonumber(solve_memory) > most_memory then
  return {'memory', {most_memory}}
end
local bytes = RECORD_BYTES + #model + #input
local used = tonumber(call('HGET', 'dikin:usage', owner)) or 0
if quota ~= '' and used + bytes > tonumber(quota) then
  return {'quota', {used, bytes}}
end

-- No two jobs of an owner share a time, so that it can serve as a cursor.
local newest = call('ZRANGE', owner_key(owner, 'jobs'), -1, -1, 'WITHSCORES')[2]
local created = digits(math.max(now(), (newest or 0) + 1))
call('HSET', job_key(id), 'version', version, 'id', id, 'owner', owner, 'name', name,
  'settings', settings, 'problem_sha256', sha256, 'created', created, 'attempts', 0,
  'priority', priority, 'size', size, 'reserved', reserved,
  unpack(waiter ~= '' and {'waiter', waiter} or {}))
call('SET', job_key(id, 'model'), model)
if input ~= '' then
  call('SET', job_key(id, 'input'), input)
end
measure(id)
call('ZADD', owner_key(owner, 'jobs'), created, id)
if once ~= '' then
  call('HSET', job_key(id), 'once', once)
  call('HSET', owner_key(owner, 'once'), once, id)
end
line_up_strays(queue)
enqueue(id, owner, queue)
count('accepted:' .. queue)
return {'new', record(id)}
