#!lua flags=no-writes
local lanes, bounds = {}, {}
for i, lane in ipairs(ARGV) do
  local key = 'dikin:queued:' .. lane
  local oldest = call('ZRANGE', key, 0, 0, 'WITHSCORES')[2]
  lanes[i] = {call('ZCARD', key), oldest and now() - oldest or 0}
end
for i, bound in ipairs(BOUNDS) do
  bounds[i] = tostring(bound)
end
return {lanes, call('ZCARD', 'dikin:leases'), call('ZCARD', 'dikin:ended'), bounds,
  call('HGETALL', 'dikin:metrics')}
