"""The job store's layout in Redis, and every change to it as one atomic script.

    jobs:layout        LAYOUT_VERSION. While it is missing the store is incomplete, and nothing may end.
    job:ID             hash: id, kind, pool, status, submitted, started, finished, attempts, lease, progress,
                       cancel, error, request (the Job, until it has ended), outcome (the Result)
    job-part:N:ID      the same for one part of a job that was split; it has `part`, and is never published
    job-result:DIGEST  hash: part number to ResultPart, for the outcome with this SHA-256
    jobs:recent        sorted set of job keys by submission: the newest 10,000, some of which may have expired
    jobs:queue:POOL    sorted set of job keys by when they may be claimed. A claim moves its job one lease
                       ahead, so a dead worker's job simply comes due. A job leaves once it is published.
    jobs:wake:POOL     list that idle workers block on

Every script gets the key prefix as ARGV[1] and the job's key, if any, as KEYS[1]. Times are Redis's own.
"""

LAYOUT_VERSION = 1
REPLAN_PREFIX = "replan:"  # of the ids of a dispatched plan's jobs
REPLAN_SCORE = 2  # in the queue: after parts and jobs that were given back, and before all others
INCOMPLETE = "the job store is incomplete"

_COMMON = """
local prefix, job = ARGV[1], KEYS[1]
local clock = redis.call('TIME')
local now = clock[1] + clock[2] / 1e6
local function get(field) return redis.call('HGET', job, field) end
local function queue(pool) return prefix .. 'jobs:queue:' .. pool end
local function wake(pool)
    redis.call('RPUSH', prefix .. 'jobs:wake:' .. pool, 1)
    redis.call('LTRIM', prefix .. 'jobs:wake:' .. pool, 0, 255)
end
local function create(id, kind, pool, submitted, is_part)
    if redis.call('HSETNX', job, 'id', id) == 0 then return end
    redis.call('HSET', job, 'kind', kind, 'pool', pool, 'status', 'queued', 'submitted', submitted)
    if is_part then
        redis.call('HSET', job, 'part', 1)
    else
        redis.call('ZADD', prefix .. 'jobs:recent', submitted, job)
        redis.call('ZREMRANGEBYRANK', prefix .. 'jobs:recent', 0, -10001)
    end
end
local function finish(id, kind, status, finished, error, outcome)
    create(id, kind, '', finished)
    if redis.call('HSETNX', job, 'outcome', outcome) == 0 then return 0 end
    redis.call('HSET', job, 'status', status, 'finished', finished, 'error', error)
    redis.call('HDEL', job, 'request', 'lease')
    return 1
end
"""

_COMPLETE = f"""{_COMMON}
local layout = redis.call('GET', prefix .. 'jobs:layout')
if layout ~= '{LAYOUT_VERSION}' then return redis.error_reply('ERR {INCOMPLETE}') end
"""

# id, kind, pool, submitted -> its pool, and whether it has ended
ACCEPT = f"""{_COMPLETE}
create(ARGV[2], ARGV[3], ARGV[4], ARGV[5])
return {{get('pool'), redis.call('HEXISTS', job, 'outcome')}}
"""

# id, kind, pool, submitted, request, 1 for a part. Parts go first: their job is under way.
ENQUEUE = f"""{_COMMON}
create(ARGV[2], ARGV[3], ARGV[4], ARGV[5], ARGV[7] == '1')
if redis.call('HEXISTS', job, 'outcome') == 0 and redis.call('HSETNX', job, 'request', ARGV[6]) == 1 then
    redis.call('HSET', job, 'pool', ARGV[4])
    local replans = string.sub(ARGV[2], 1, {len(REPLAN_PREFIX)}) == '{REPLAN_PREFIX}'
    redis.call('ZADD', queue(ARGV[4]), ARGV[7] == '1' and 0 or replans and {REPLAN_SCORE} or now, job)
    wake(ARGV[4])
end
"""

# -> status, kind and pool, or nil for an unknown job
CANCEL = f"""{_COMMON}
if not get('id') then return false end
redis.call('HSET', job, 'cancel', 1)
return redis.call('HMGET', job, 'status', 'kind', 'pool')
"""

# pool, lease, lease seconds -> the key and fields of the job that is due first. With KEYS, only of those.
CLAIM = f"""{_COMPLETE}
local due = nil
for _, key in ipairs(KEYS) do
    local at = redis.call('ZSCORE', queue(ARGV[2]), key)
    if not due and at and tonumber(at) <= now then due = key end
end
job = due or (#KEYS == 0 and redis.call('ZRANGEBYSCORE', queue(ARGV[2]), '-inf', now, 'LIMIT', 0, 1)[1])
if not job then return false end
if not get('id') then
    redis.call('ZREM', queue(ARGV[2]), job)
    wake(ARGV[2])
    return false
end
redis.call('ZADD', queue(ARGV[2]), now + ARGV[4], job)
if redis.call('HEXISTS', job, 'outcome') == 0 then
    redis.call('HSET', job, 'status', 'running', 'lease', ARGV[3], 'started', now)
    redis.call('HINCRBY', job, 'attempts', 1)
end
return {{job, redis.call('HMGET', job, 'request', 'attempts', 'submitted', 'cancel', 'part')}}
"""

# lease, lease seconds, progress -> lost, cancel or go
RENEW = f"""{_COMMON}
if get('lease') ~= ARGV[2] then return 'lost' end
redis.call('ZADD', queue(get('pool')), now + ARGV[3], job)
if ARGV[4] ~= '' then redis.call('HSET', job, 'progress', ARGV[4]) end
return get('cancel') and 'cancel' or 'go'
"""

# lease, 1 if the attempt counts. A job that killed its solver goes to the back, any other to the front.
RELEASE = f"""{_COMMON}
if get('lease') ~= ARGV[2] then return end
redis.call('HDEL', job, 'lease', 'progress')
redis.call('HSET', job, 'status', 'queued')
redis.call('HINCRBY', job, 'attempts', ARGV[3] - 1)
redis.call('ZADD', queue(get('pool')), ARGV[3] == '1' and now or 1, job)
wake(get('pool'))
"""

# id, kind, status, finished, error, outcome, key of its parts, their number -> 1 if it is the first outcome
FINISH = f"""{_COMPLETE}
if redis.call('HLEN', ARGV[8]) < tonumber(ARGV[9]) then return redis.error_reply('ERR parts are missing') end
return finish(unpack(ARGV, 2, 7))
"""

# The same, with seconds to keep it in place of the number. For an outcome that Kafka has, so it needs no
# complete store: if Redis was wiped since, this puts the outcome back.
SETTLE = f"""{_COMMON}
finish(unpack(ARGV, 2, 7))
redis.call('ZREM', queue(get('pool')), job)
redis.call('EXPIRE', job, ARGV[9])
redis.call('EXPIRE', ARGV[8], ARGV[9])
"""

# The same, for a checkpoint. The job stays in its queue, so that a worker publishes the outcome.
RECALL = f"""{_COMMON}
if finish(unpack(ARGV, 2, 7)) == 1 then redis.call('EXPIRE', job, ARGV[9]) end
"""
