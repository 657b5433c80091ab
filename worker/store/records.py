"""What the store holds. A change to what is written needs a new FORMAT_VERSION, and every
earlier version must still be read."""

import secrets
from collections.abc import Collection
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any, Literal, NamedTuple

import orjson

# Stands in a job's record, and covers its result and trace. The model has a version of its own.
# Version 2 compresses large values, and adds the input, the sizes and the count of bytes.
FORMAT_VERSION = 2

OPEN_STATES = ("queued", "running")
STATES = (*OPEN_STATES, "finished", "failed", "cancelled")

QueueName = Literal["quick", "long"]
QUEUES: tuple[QueueName, ...] = ("quick", "long")

# Either way from 0. Beyond it, the scores of lua/turns.lua would not be exact.
MAX_PRIORITY = 1_000_000

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def new_id() -> str:
    return secrets.token_hex(16)


def celery_queue(queue: QueueName) -> str:
    """Its name in Celery and its key in Redis, which stored messages depend on."""
    return f"dikin:lane:{queue}"


@dataclass(frozen=True, kw_only=True)
class NewJob:
    id: str
    owner: str
    name: str | None
    queue: QueueName
    settings: dict[str, Any]
    problem_sha256: str
    model: bytes
    priority: int = 0
    input: bytes = b""  # packed already; empty if the model says it all
    size: dict[str, int | None] | None = None
    reserved: int = 0  # bytes of the quota that are kept for its result
    solve_memory: int = 0  # the least that its solve takes

    @property
    def length(self) -> int:
        return len(self.model) + len(self.input)


@dataclass(frozen=True, kw_only=True)
class Selection:
    """Which of an owner's jobs are meant. What is None leaves none out."""

    states: Collection[str] | None = None
    name: str | None = None
    ids: Collection[str] | None = None
    created_before: datetime | None = None

    def encode(self) -> bytes:
        sets = {"states": self.states, "ids": self.ids}
        given = {key: dict.fromkeys(each, True) for key, each in sets.items() if each is not None}
        named = {} if self.name is None else {"name": storable(self.name).decode()}
        return orjson.dumps(given | named)

    @property
    def cursor(self) -> int | None:
        before = self.created_before
        return None if before is None else (before - _EPOCH) // timedelta(microseconds=1)


class TraceLine(NamedTuple):
    iteration: int
    json: bytes


# A witness is the last field of `answer`. Nothing else in our JSON holds a line break.
WITNESS = b',\n"witness":'


class StoredResult(NamedTuple):
    """A result as pieces of JSON, so that answers are put together without parsing the vectors."""

    summary: bytes  # an object: status, objectives, errors and the like
    x: bytes
    s: bytes
    z: bytes
    answer: bytes  # an object: explanations, and the fields in the model's own terms

    def json(self, first_fields: bytes = b"") -> bytes:
        """The whole result. Each of the `first_fields` ends with a comma."""
        own = memoryview(self.answer)[1 : self.answer.find(WITNESS)]  # or up to the last brace
        answer = (b",", own, b"}") if own else (b"}",)
        vectors = (b',"x":', self.x, b',"s":', self.s, b',"z":', self.z)
        return b"".join([b"{", first_fields, self.summary[1:-1], *vectors, *answer])

    def proof(self) -> dict[str, Any] | None:
        """With its witness, which is spliced in as text."""
        own, mark, witness = self.answer.partition(WITNESS)
        proof = (
            orjson.loads(own + b"}" if mark else own).get("proof") if b'"proof"' in own else None
        )
        return proof and proof | {"witness": orjson.Fragment(witness[:-1]) if mark else None}


@dataclass(frozen=True, kw_only=True)
class Job:
    id: str
    state: str
    name: str | None
    settings: dict[str, Any]
    problem_sha256: str
    created_at: datetime | None
    started_at: datetime | None
    finished_at: datetime | None
    attempts: int
    progress: bytes | None  # JSON of the last iterate
    summary: bytes | None  # of the result
    error: str | None
    priority: int
    position: int | None  # in its queue, from 1
    size: dict[str, int | None] | None  # format 1 has none
    stored_bytes: int | None
    stop_requested: bool
    cursor: int  # its place in its owner's list

    @property
    def ended(self) -> bool:
        return self.state not in OPEN_STATES

    @classmethod
    def decode(cls, pairs: list[bytes]) -> "Job":
        record = dict(zip(pairs[::2], pairs[1::2], strict=True))
        return cls(
            id=record[b"id"].decode(),
            state=record[b"state"].decode(),
            name=record.get(b"name", b"").decode() or None,
            settings=orjson.loads(record[b"settings"]),
            problem_sha256=record[b"problem_sha256"].decode(),
            created_at=time_of(record[b"created"]),
            started_at=time_of(record.get(b"started")),
            finished_at=time_of(record.get(b"finished")),
            attempts=int(record[b"attempts"]),
            progress=record.get(b"progress"),
            summary=record.get(b"summary"),
            error=record.get(b"error", b"").decode() or None,
            priority=int(record.get(b"priority", 0)),
            position=int(record[b"position"]) if b"position" in record else None,
            size=orjson.loads(record.get(b"size", b"null")),
            stored_bytes=int(record[b"bytes"]) if b"bytes" in record else None,
            stop_requested=b"stop_requested" in record,
            cursor=int(record[b"created"]),
        )


def time_of(microseconds: bytes | None) -> datetime | None:
    return None if microseconds is None else _EPOCH + timedelta(microseconds=int(microseconds))


def storable(text: str) -> bytes:
    """Users' text may hold lone surrogates, which UTF-8 cannot."""
    return text.encode(errors="replace")
