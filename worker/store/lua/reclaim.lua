#!lua flags=allow-oom
local worker, max_crashes = unpack(ARGV)
local held = {}
for _, id in ipairs(call('ZRANGE', 'dikin:leases', 0, -1)) do
  if call('HGET', job_key(id), 'worker') == worker then
    crashed(id, 'crash', 'the whole worker died', max_crashes)
    held[#held + 1] = id
  end
end
return held
