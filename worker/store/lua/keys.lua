-- Shared by every script. Times are microseconds on the server's clock.
--
--   dikin:job:ID              hash    the record, with its format version
--   dikin:job:ID:model        string  the problem, in its binary form
--   dikin:job:ID:result       hash    x, s, z and answer, as JSON
--   dikin:job:ID:input        string  what was posted, unless the model says it all
--   dikin:job:ID:trace        zset    iterates as JSON, by iteration
--   dikin:owner:OWNER:jobs    zset    ids by time of creation
--   dikin:owner:OWNER:queued  set     ids
--   dikin:owner:OWNER:once    hash    digest of an idempotency key -> id
--   dikin:owner:OWNER:line:QUEUE  zset  queued ids, in the order in which they start
--   dikin:turns:QUEUE         zset    owners with a line, by the time of their last turn
--   dikin:served              hash    OWNER:QUEUE -> that time, kept while there is no line
--   dikin:lane:QUEUE          list    Celery's messages, each a call to claim the next job
--   dikin:queued:QUEUE        zset    ids by the time when they were queued
--   dikin:leases              zset    running ids by the end of their lease
--   dikin:machine:MACHINE     set     ids running there
--   dikin:ended               zset    ids by the time when they ended
--   dikin:usage               hash    OWNER -> the sum of its records' `bytes`
--   dikin:solve_memory        zset    workers' memory limits by the time when last seen
--   dikin:probe               string  written to learn whether the server takes writes
--   dikin:metrics             hash    counts since the store began, by FAMILY:LABEL[:BUCKET]
--
-- Until its first attempt ends, a record may have a `waiter`: the channel of the API process whose
-- request waits for it. It only saves a read, so a release that ignores it does no harm.
--
-- From format 2 on, a large result, input or iterate is compressed, as packing.py says.
-- batches.lua lists the keys of batches.

local call = redis.call

local function job_key(id, part)
  return 'dikin:job:' .. id .. (part and ':' .. part or '')
end

local function owner_key(owner, part)
  return 'dikin:owner:' .. owner .. ':' .. part
end

local clock

-- The server is asked once in a script. Later times only keep their order.
local function now()
  local time = not clock and call('TIME')
  clock = time and time[1] * 1000000 + time[2] or clock + 1
  return clock
end

local function digits(number)
  return string.format('%.0f', number)
end
