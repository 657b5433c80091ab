-- The changes of a job's state, shared by every script.

local conclude_chunk, erase_chunks  -- in batches.lua

local function count(name, amount)
  call('HINCRBY', 'dikin:metrics', name, amount or 1)
end

-- The histograms' upper bounds, in seconds.
local BOUNDS = {0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000, 3000, 10000}

local function observe(name, microseconds)
  local bucket = '+Inf'
  for _, bound in ipairs(BOUNDS) do
    if microseconds <= bound * 1000000 then
      bucket = bound
      break
    end
  end
  count(name .. ':' .. bucket)
  count(name .. ':sum', digits(math.max(0, microseconds)))
end

local function owns(id, owner)
  -- An id from a URL must not be able to name one of a job's other keys.
  return id:match('^%x+$') and call('HGET', job_key(id), 'owner') == owner
    and call('HEXISTS', job_key(id), 'chunks') == 0
end

local function holds(id, attempt)
  local job = call('HMGET', job_key(id), 'state', 'attempts')
  return job[1] == 'running' and job[2] == attempt
end

local function notify(change, id)
  call('PUBLISH', 'dikin:changes', change .. ' ' .. id)
end

-- The fields of a job's record, and its position while it is queued.
local function record(id)
  local fields = call('HGETALL', job_key(id))
  local state, owner, queue = unpack(call('HMGET', job_key(id), 'state', 'owner', 'lane'))
  if state == 'queued' then
    fields[#fields + 1] = 'position'
    fields[#fields + 1] = position(id, owner, queue)
  end
  return fields
end

-- Count bytes against an owner's quota, or give them back.
local function charge(owner, bytes)
  if bytes ~= 0 and call('HINCRBY', 'dikin:usage', owner, digits(bytes)) <= 0 then
    call('HDEL', 'dikin:usage', owner)
  end
end

-- About what a record and its entries in the indexes take.
local RECORD_BYTES = 2000

-- Bring a job's `bytes` up to date. Until it ends, they include room for its result.
local function measure(id)
  local owner, before, trace, reserved, finished, version = unpack(call('HMGET', job_key(id),
    'owner', 'bytes', 'trace_bytes', 'reserved', 'finished', 'version'))
  if version == '1' and not before then
    return  -- during an upgrade, release 0.1 could erase it and not give the bytes back
  end
  local bytes = RECORD_BYTES + math.max(trace or 0, not finished and reserved or 0)
    + call('STRLEN', job_key(id, 'model')) + call('STRLEN', job_key(id, 'input'))
  for _, part in ipairs(finished and {'x', 's', 'z', 'answer'} or {}) do
    bytes = bytes + call('HSTRLEN', job_key(id, 'result'), part)
  end
  call('HSET', job_key(id), 'bytes', digits(bytes))
  charge(owner, bytes - (before or 0))
end

local function enqueue(id, owner, queue, at_front)
  call('HSET', job_key(id), 'state', 'queued', 'lane', queue)
  call('SADD', owner_key(owner, 'queued'), id)
  call('ZADD', 'dikin:queued:' .. queue, digits(now()), id)
  join_line(id, owner, queue, at_front)
  if at_front then
    set_last_turn(owner, queue, 0)
  end
  balance_messages(queue)
end

-- Take a job out of the indexes of the state that it is in.
local function leave_state(id)
  local state, owner, queue, machine =
    unpack(call('HMGET', job_key(id), 'state', 'owner', 'lane', 'machine'))
  if state == 'queued' then
    call('SREM', owner_key(owner, 'queued'), id)
    call('ZREM', 'dikin:queued:' .. queue, id)
    leave_line(id, owner, queue)
    balance_messages(queue)
  elseif state == 'running' then
    call('ZREM', 'dikin:leases', id)
    call('SREM', 'dikin:machine:' .. machine, id)
    call('HDEL', job_key(id), 'machine', 'worker', 'token', 'waiter')
  else
    call('ZREM', 'dikin:ended', id)
  end
end

local function end_job(id, state, ...)
  local time = now()
  leave_state(id)
  call('HSET', job_key(id), 'state', state, 'finished', digits(time), ...)
  call('ZADD', 'dikin:ended', digits(time), id)
  measure(id)
  count('ended:' .. state)
end

local function conclude(id, state, ...)
  if call('HEXISTS', job_key(id), 'batch') == 1 then
    return conclude_chunk(id, ...)
  end
  end_job(id, state, ...)
  notify('ended', id)
end

local function requeue(id, reason, queue)
  local owner, own_queue = unpack(call('HMGET', job_key(id), 'owner', 'lane'))
  leave_state(id)
  enqueue(id, owner, queue or own_queue, not queue)
  count('retries:' .. reason)
end

local function crashed(id, reason, cause, max_crashes)
  local crashes = call('HINCRBY', job_key(id), 'crashes', 1)
  if crashes < tonumber(max_crashes) then
    return requeue(id, reason)
  end
  conclude(id, 'failed', 'error',
    'The job lost its worker ' .. crashes .. ' times. The last time, ' .. cause .. '.')
end

-- ARGV[first] is the latest iterate, or empty. Pairs of an iteration and its JSON follow.
local function extend_trace(id, first)
  if ARGV[first] == '' then
    return false
  end
  call('HSET', job_key(id), 'progress', ARGV[first])
  -- A call that is repeated after a lost reply brings iterates that are there already.
  local trace, bytes = job_key(id, 'trace'), 0
  local last = tonumber(call('ZRANGE', trace, -1, -1, 'WITHSCORES')[2]) or -1
  for i = first + 1, #ARGV, 2 do
    bytes = bytes + (tonumber(ARGV[i]) > last and #ARGV[i + 1] or 0)
  end
  for i = first + 1, #ARGV, 1000 do  -- Lua's stack is short
    call('ZADD', trace, unpack(ARGV, i, math.min(i + 999, #ARGV)))
  end
  call('HINCRBY', job_key(id), 'trace_bytes', digits(bytes))
  return true
end

local function erase(id)
  local owner, once, bytes = unpack(call('HMGET', job_key(id), 'owner', 'once', 'bytes'))
  if call('HEXISTS', job_key(id), 'chunks') == 1 then
    erase_chunks(id, owner)
  end
  leave_state(id)
  if owner then
    call('ZREM', owner_key(owner, 'jobs'), id)
    charge(owner, 0 - (bytes or 0))
  end
  if once then
    call('HDEL', owner_key(owner, 'once'), once)
  end
  call('UNLINK', job_key(id), job_key(id, 'model'), job_key(id, 'result'), job_key(id, 'trace'),
    job_key(id, 'input'))
end
