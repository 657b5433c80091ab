"""Runs the Lua scripts, on connections that are kept for them.

Each job takes three. The client's general way through its pool would double what each costs.
"""

import asyncio
import hashlib
from functools import cache
from importlib.resources import files
from typing import Any

import redis
import redis.asyncio
from redis import exceptions

_SHARED = ("keys", "turns", "common", "batches")


@cache
def script(name: str) -> str:
    """A script's text, with the shared files after its first line, which holds its flags."""
    folder = files(__package__) / "lua"
    flags, body = (folder / f"{name}.lua").read_text("utf-8").split("\n", 1)
    shared = ((folder / f"{part}.lua").read_text("utf-8") for part in _SHARED)
    return "\n".join([flags, *shared, body])


@cache
def _digest(name: str) -> bytes:
    return hashlib.sha1(script(name).encode(), usedforsecurity=False).hexdigest().encode()


class Scripts:
    """A second try replaces a connection that died while idle. Every script may run twice."""

    def __init__(self, client: redis.Redis) -> None:
        self._pool: Any = client.connection_pool
        self._idle: list[Any] = []

    def run(self, name: str, *arguments: Any) -> Any:
        try:
            connection = self._idle.pop()
        except IndexError:
            connection = self._pool.connection_class(**self._pool.connection_kwargs)
        try:
            return self._call(connection, name, arguments)
        except exceptions.ConnectionError:
            return self._call(connection, name, arguments)
        finally:
            self._idle.append(connection)

    def _call(self, connection: Any, name: str, arguments: tuple[Any, ...]) -> Any:
        def exchange(*command: Any) -> Any:
            try:
                connection.send_command(*command, 0, *arguments)
                return connection.read_response()
            except exceptions.ResponseError:
                raise
            except BaseException:
                connection.disconnect()  # or the next call could read this one's reply
                raise

        try:
            return exchange(b"EVALSHA", _digest(name))
        except exceptions.NoScriptError:
            return exchange(b"EVAL", script(name))

    def close(self) -> None:
        while self._idle:
            self._idle.pop().disconnect()


class AsyncScripts:
    """The same, with at most as many connections as the client's pool."""

    def __init__(self, client: redis.asyncio.Redis) -> None:
        self._pool: Any = client.connection_pool
        self._seconds = self._pool.connection_kwargs["socket_timeout"]
        self._turns = asyncio.Semaphore(self._pool.max_connections)
        self._idle: list[Any] = []

    async def run(self, name: str, *arguments: Any) -> Any:
        try:
            async with asyncio.timeout(self._seconds) as limit, self._turns:
                connection = self._idle.pop() if self._idle else self._new_connection()
                try:
                    return await self._call(connection, name, arguments, limit)
                except exceptions.ConnectionError:
                    return await self._call(connection, name, arguments, limit)
                finally:
                    self._idle.append(connection)
        except TimeoutError:
            raise exceptions.TimeoutError(f"no answer within {self._seconds:g} s") from None

    def _new_connection(self) -> Any:
        """With a timeout of its own, it would start a task for each write."""
        return self._pool.connection_class(
            **self._pool.connection_kwargs | {"socket_timeout": None}
        )

    async def _call(
        self, connection: Any, name: str, arguments: tuple[Any, ...], limit: asyncio.Timeout
    ) -> Any:
        async def exchange(*command: Any) -> Any:
            try:
                await connection.send_command(*command, 0, *arguments)
                limit.reschedule(asyncio.get_running_loop().time() + self._seconds)
                return await connection.read_response()
            except exceptions.ResponseError:
                raise
            except BaseException:
                await connection.disconnect(nowait=True)
                raise

        try:
            return await exchange(b"EVALSHA", _digest(name))
        except exceptions.NoScriptError:
            return await exchange(b"EVAL", script(name))

    async def close(self) -> None:
        while self._idle:
            await self._idle.pop().disconnect(nowait=True)
