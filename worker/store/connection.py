"""Clients for Redis."""

from typing import Any

import redis
import redis.asyncio
import redis.asyncio.retry
import redis.retry
from redis import exceptions
from redis.backoff import NoBackoff

from .failover import follow_failovers

# What a server that is away, loading, full or unable to save answers with.
UNAVAILABLE = (exceptions.RedisError,)

# Redis drops a client that sends a longer value.
MAX_VALUE_BYTES = 512 * 2**20

CHANGES_CHANNEL = "dikin:changes"

_OPTIONS: dict[str, Any] = {"protocol": 2, "socket_connect_timeout": 2, "socket_timeout": 15}
# One retry replaces a connection that died in the pool.
_RETRY = (NoBackoff(), 1, (exceptions.ConnectionError,))


def connect(url: str) -> redis.Redis:
    client = redis.Redis.from_url(url, retry=redis.retry.Retry(*_RETRY), **_OPTIONS)
    follow_failovers(client.connection_pool)
    return client


def connect_async(url: str) -> redis.asyncio.Redis:
    pool = redis.asyncio.BlockingConnectionPool.from_url(
        url, max_connections=64, timeout=15, retry=redis.asyncio.retry.Retry(*_RETRY), **_OPTIONS
    )
    follow_failovers(pool)
    return redis.asyncio.Redis.from_pool(pool)


def workers_channel(client: redis.Redis | redis.asyncio.Redis) -> str:
    """Warm workers subscribe to this, so the server counts them and forgets a dead one at once.

    Channels are shared by all databases of a server, hence the number.
    """
    return f"dikin:workers:{client.get_connection_kwargs().get('db', 0)}"
