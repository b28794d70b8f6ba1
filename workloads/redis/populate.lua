-- Stores ARGV[1] keys, named as redis-benchmark names them, with values of ARGV[2] bytes.
local count, value, batch = tonumber(ARGV[1]), string.rep('x', ARGV[2]), {}
for key = 0, count - 1 do
    batch[#batch + 1] = string.format('key:%012d', key)
    batch[#batch + 1] = value
    if #batch == 512 or key == count - 1 then
        redis.call('MSET', unpack(batch))
        batch = {}
    end
end
return redis.call('DBSIZE')
