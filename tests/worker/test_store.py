"""The store's scripts, on the embedded server and on the system's Redis."""

import asyncio
import random
import shutil

import pytest
import redis

from tests.stacks import Stack
from worker.store import (
    ApiStore,
    KeyReusedError,
    NewJob,
    Notifier,
    QueueFullError,
    Selection,
    StoredResult,
    TraceLine,
    WorkerStore,
    celery_queue,
    new_id,
)

RESULT = StoredResult(b'{"status":"stalled","solve_seconds":0.2}', b"[1]", b"[2]", b"[3]", b"{}")
WEEK = 7 * 86_400


@pytest.fixture(scope="module", params=["embedded", "redis-server"])
def url(request):
    binary = None
    if request.param != "embedded":
        binary = shutil.which(request.param) or pytest.skip("redis-server is not installed")
    with Stack() as stack:
        stack.redis(binary=binary)
        yield stack.redis_url


class Store:
    def __init__(self, url, run):
        self.run = run
        self.api = ApiStore(url)
        self.worker = WorkerStore(url, lease_seconds=600)
        self.forgetful = WorkerStore(url, lease_seconds=0)
        self.raw = redis.from_url(url)

    def submit(
        self,
        owner="ann",
        most=100,
        key=None,
        sha256="0",
        queue="quick",
        priority=0,
        waiter="",
        **settings,
    ):
        job = NewJob(
            id=new_id(),
            owner=owner,
            name="é",
            queue=queue,
            priority=priority,
            settings=settings,
            problem_sha256=sha256,
            model=b"\0model",
        )
        return self.run(self.api.submit(job, most, key, waiter=waiter)).id

    def start(self, worker, machine="here"):
        self.submit()
        return worker.claim(machine)

    def drain(self):
        """The ids in the order in which they start."""
        return [claim.attempt.id for claim in iter(lambda: self.worker.claim("here"), None)]

    def positions(self, *owners):
        jobs = [job for owner in owners for job in self.run(self.api.jobs(owner, 1000))]
        return {job.id: job.position for job in jobs if job.position}

    def job(self, id):
        return self.run(self.api.job(id, "ann"))

    def expired(self):
        return self.worker.sweep(WEEK, amnesty=0) + self.worker.sweep(WEEK, amnesty=0)

    def messages(self):
        return self.raw.llen(celery_queue("quick"))


@pytest.fixture
def store(url):
    with asyncio.Runner() as runner:
        store = Store(url, runner.run)
        store.raw.flushall()
        yield store
        runner.run(store.api.close())


def test_a_job_is_claimed_once_and_gets_one_result(store):
    id = store.submit(tolerance=0.5)
    claim = store.worker.claim("here")
    assert claim == ((id, 1), {"tolerance": 0.5}, b"\0model", 1, 2)
    assert store.worker.claim("here") is None
    assert store.worker.finish(claim.attempt, RESULT)
    assert not store.worker.finish(claim.attempt, RESULT._replace(x=b"[9]"))
    job, result = store.run(store.api.job_with_result(id, "ann"))
    assert (job.state, job.name, result) == ("finished", "é", RESULT)
    assert job.created_at <= job.started_at <= job.finished_at
    assert store.raw.hget(f"dikin:job:{id}", "version") == b"2"


@pytest.mark.parametrize(("digits", "is_sent"), [(1, True), (40_000, False)])
def test_a_short_result_comes_with_the_news_of_its_end(store, url, digits, is_sent):
    notifier, result = Notifier(url), RESULT._replace(x=b"[%b\n]" % (b"1" * digits))
    id = store.submit(waiter=notifier.channel)

    async def wait():
        with notifier.watch(id) as watch:
            listening = asyncio.create_task(notifier.run())
            assert await watch.changed(30)  # it has subscribed
            store.worker.finish(store.worker.claim("here").attempt, result, b"{}")
            assert await watch.changed(30)
            listening.cancel()
            await asyncio.wait([listening])
            return watch.sent

    sent, stored = store.run(wait()), store.run(store.api.job_with_result(id, "ann"))
    assert stored[1] == result and not store.raw.hexists(f"dikin:job:{id}", "waiter")
    store.raw.flushall()
    assert store.run(store.api.job_with_result(id, "ann", sent)) == (stored if is_sent else None)


def test_a_long_report_that_is_repeated_counts_once(store):
    attempt, lines = (
        store.start(store.worker).attempt,
        [TraceLine(k, b"%5d" % k) for k in range(9001)],
    )
    for part in (lines[:1], lines[:9000], lines):
        store.worker.report(attempt, b"{}", part)
    assert store.run(store.api.job_with_trace(attempt.id, "ann", -1))[1] == lines
    assert store.raw.hget(f"dikin:job:{attempt.id}", "trace_bytes") == b"45005"


def test_scripts_outlive_their_connections_and_the_servers_memory_of_them(store):
    attempt = store.start(store.worker).attempt
    store.raw.script_flush()
    store.raw.client_kill_filter(_type="normal", skipme=True)
    assert store.worker.renew(attempt)
    assert store.job(attempt.id).state == "running"


def test_a_call_that_is_given_up_leaves_no_reply_for_the_next(store):
    first, second = store.submit(), store.submit()
    store.job(first)
    store.raw.client_pause(200)
    with pytest.raises(TimeoutError):
        store.run(asyncio.wait_for(store.api.job(first, "ann"), 0.02))
    assert store.job(second).id == second


def test_an_attempt_whose_lease_ran_out_can_write_nothing(store):
    id = store.submit()
    stale = store.forgetful.claim("here").attempt
    store.forgetful.report(stale, b"{}", [TraceLine(0, b"old")])
    assert store.expired() == [id]
    fresh = store.worker.claim("here").attempt
    assert not store.worker.renew(stale)
    assert not store.worker.report(stale, b"{}", [TraceLine(1, b"old")])
    assert not store.worker.finish(stale, RESULT)
    assert not store.worker.fail(stale, "late")
    assert not store.worker.hand_back(stale)
    assert store.worker.finish(fresh, RESULT, b"{}", [TraceLine(0, b"new")])
    assert store.run(store.api.job_with_trace(id, "ann", -1))[1] == [(0, b"new")]


def test_a_renewed_lease_does_not_run_out(store):
    attempt = store.start(store.forgetful).attempt
    assert store.worker.renew(attempt)
    reporting = store.start(store.forgetful).attempt
    assert store.worker.report(reporting, b"", [])
    assert store.expired() == []


def test_a_lease_that_ran_out_while_redis_stalled_can_still_be_renewed(store):
    store.worker.sweep(WEEK)
    attempt = store.start(store.forgetful).attempt
    assert store.worker.sweep(WEEK, amnesty=0) == store.worker.sweep(WEEK, amnesty=600) == []
    assert store.worker.renew(attempt)


def test_a_worker_takes_back_only_the_jobs_of_its_namesake(store, url):
    one, two = (WorkerStore(url, 600, name) for name in ("one", "two"))
    attempts = [store.start(worker).attempt for worker in (one, two, store.worker)]
    assert (store.worker.reclaim(), one.reclaim(), one.reclaim()) == ([], [attempts[0].id], [])
    assert [store.job(a.id).state for a in attempts] == ["queued", "running", "running"]


def test_the_statistics_count_each_event_once(store):
    _, cancelled, _ = store.submit(key="k"), store.submit(), store.submit()
    store.submit(key="k")
    store.worker.hand_back(store.worker.claim("here").attempt)
    store.worker.crashed(store.worker.claim("here").attempt, "it broke")
    attempt = store.worker.claim("here").attempt
    for _ in range(2):
        store.worker.finish(attempt, RESULT)
        store.run(store.api.cancel(cancelled, "ann"))
    statistics = store.run(store.api.statistics())
    assert (statistics.queued, statistics.running, statistics.kept) == (
        {"quick": 1, "long": 0},
        0,
        2,
    )
    assert statistics.oldest_wait["quick"] > statistics.oldest_wait["long"] == 0
    assert {name: count for name, count in statistics.counts.items() if name.count(":") == 1} == {
        "accepted:quick": 3,
        "retries:shutdown": 1,
        "retries:crash": 1,
        "results:stalled": 1,
        "ended:finished": 1,
        "ended:cancelled": 1,
    }
    buckets, seconds = statistics.histogram("solve", "quick")
    assert (seconds, [count for _, count in buckets]) == (0.2, [float(b) > 0.2 for b, _ in buckets])
    assert statistics.histogram("wait", "quick")[0][-1] == ("+Inf", 3)


def test_only_crashes_count_against_a_job(store):
    id = store.submit()
    for _ in range(4):
        store.worker.hand_back(store.worker.claim("here").attempt)
    for state in ("queued", "queued", "failed"):
        store.worker.crashed(store.worker.claim("here").attempt, "it broke")
        assert store.job(id).state == state
    assert "it broke" in store.job(id).error


def test_solves_are_counted_by_machine(store):
    claims = [store.start(store.worker, machine) for machine in ("a", "b", "a")]
    assert [claim.running_here for claim in claims] == [1, 1, 2]
    store.run(store.api.cancel(claims[0].attempt.id, "ann"))
    assert store.worker.report(claims[2].attempt, b"", []).running_here == 1


def test_a_lost_message_is_sent_again_once(store):
    store.submit(), store.submit()
    store.raw.rpop(celery_queue("quick"))
    store.worker.sweep(WEEK), store.worker.sweep(WEEK)
    assert store.messages() == 2


def test_retention_takes_only_jobs_that_have_ended(store):
    running, ended, queued = store.submit(), store.submit(), store.submit()
    store.worker.claim("here")
    store.worker.finish(store.worker.claim("here").attempt, RESULT)
    store.worker.sweep(WEEK)
    assert store.job(ended)
    store.worker.sweep(0)
    assert [job.id for job in store.run(store.api.jobs("ann", 10))] == [queued, running]


@pytest.mark.parametrize("steps", range(3))
def test_delete_leaves_no_key_behind(store, steps):
    id = store.submit(key="k")
    if steps >= 1:
        store.raw.rpop(celery_queue("quick"))
        attempt = store.worker.claim("here").attempt
        store.worker.report(attempt, b"{}", [TraceLine(0, b"{}")])
    if steps == 2:
        store.worker.finish(attempt, RESULT)
    assert store.run(store.api.delete(id, "ann"))
    assert set(store.raw.keys()) <= {b"dikin:metrics", b"dikin:served"}


def test_an_idempotency_key_belongs_to_one_request_of_one_owner(store):
    id = store.submit(key="k", seed=1, start={"x": (1, 2)})
    assert store.submit(key="k", seed=1, start={"x": (1, 2)}, most=1) == id
    assert store.submit("bob", key="k", seed=1) != id
    for change in ({"seed": 2}, {"seed": 1, "sha256": "1"}):
        with pytest.raises(KeyReusedError):
            store.submit(key="k", **change)
    assert store.messages() == 2


def test_the_queue_limit_counts_one_owners_queued_jobs(store):
    store.submit(most=1)
    with pytest.raises(QueueFullError):
        store.submit(most=1)
    store.submit("bob", most=1)
    store.worker.claim("here")
    store.submit(most=1)


def test_a_full_server_refuses_whole_jobs_and_still_drains(store):
    id = store.submit()
    keys = set(store.raw.keys())
    store.raw.config_set("maxmemory", 1)
    try:
        with pytest.raises(redis.exceptions.OutOfMemoryError):
            store.submit()
        assert set(store.raw.keys()) == keys
        assert store.worker.finish(store.worker.claim("here").attempt, RESULT)
        assert store.run(store.api.delete(id, "ann"))
    finally:
        store.raw.config_set("maxmemory", 0)


def test_the_newest_job_goes_next_when_one_turns_out_to_be_long(store):
    first, *_, newest = (store.submit() for _ in range(4))
    store.worker.hand_back(store.worker.claim("here").attempt, "long")
    assert store.worker.claim("here", ["quick"]).attempt.id == newest
    assert store.worker.claim("here", ["long"]).attempt.id == first


@pytest.mark.parametrize("anns_queue", ["quick", "long"])
def test_a_job_behind_forty_of_another_owner_starts_next(store, anns_queue):
    for _ in range(40):
        store.submit(queue=anns_queue)
    for _ in range(3):
        store.worker.claim("here")
        bobs = store.submit("bob", queue="long")
        assert store.positions("bob") == {bobs: 1}
        assert store.worker.claim("here").attempt.id == bobs


def test_an_owner_that_posts_one_job_at_a_time_starves_nobody(store):
    anns = [store.submit() for _ in range(2)]
    bobs = store.submit("bob")
    assert [store.worker.claim("here").attempt.id for _ in range(2)] == [anns[0], bobs]
    store.run(store.api.delete(bobs, "bob"))
    bobs = store.submit("bob")
    assert store.drain() == [anns[1], bobs]


def test_jobs_start_in_the_order_of_their_positions(store):
    rng, owners = random.Random(0), ("ann", "bob", "cy")
    posted = {}
    for _ in range(150):
        owner, priority = rng.choices(owners, (6, 3, 1))[0], rng.choice((-(10**6), 0, 1, 10**6))
        posted[store.submit(owner, most=1000, priority=priority)] = owner, priority
        if rng.random() < 0.2:
            store.worker.claim("here")
    positions, order = store.positions(*owners), store.drain()
    assert [positions[id] for id in order] == list(range(1, len(positions) + 1))
    for owner in owners:
        own = [id for id in posted if posted[id][0] == owner and id in positions]
        assert [id for id in order if id in own] == sorted(own, key=lambda id: -posted[id][1])


def test_priority_holds_across_the_queues_and_not_across_owners(store):
    low, bobs = store.submit(), store.submit("bob", priority=-5)
    high = [store.submit(queue="long", priority=5) for _ in range(2)]
    assert store.drain() == [high[0], bobs, high[1], low]


def test_an_interrupted_job_gets_its_turn_back(store):
    first, second = store.submit(), store.submit()
    attempt = store.worker.claim("here").attempt
    bobs = store.submit("bob")
    store.worker.crashed(attempt, "it broke")
    assert store.drain() == [first, bobs, second]


def test_a_claim_that_is_sent_twice_starts_one_job(store, monkeypatch):
    store.submit(), store.submit()
    monkeypatch.setattr("secrets.token_hex", lambda _: "token")
    assert store.worker.claim("here") == store.worker.claim("here")
    assert list(store.positions("ann").values()) == [1]


def test_jobs_that_were_queued_or_cancelled_without_lines_are_taken_as_they_are(store):
    cancelled = store.submit()
    anns, bobs = [store.submit() for _ in range(2)], store.submit("bob")
    store.raw.delete("dikin:owner:bob:line:quick")
    store.raw.zrem("dikin:turns:quick", "bob")
    store.raw.zrem("dikin:owner:ann:line:quick", anns[1])
    store.raw.zrem("dikin:queued:quick", cancelled)
    assert sorted(store.drain()) == sorted([*anns, bobs])


def test_a_filter_finds_jobs_far_down_the_list(store):
    old = [store.submit() for _ in range(3)]
    store.drain()
    for _ in range(1100):
        store.submit(most=2000)
    running = Selection(states=["running"])
    first = store.run(store.api.jobs("ann", 2, None, running))
    rest = store.run(store.api.jobs("ann", 2, first[-1].cursor, running))
    assert [job.id for job in first + rest] == old[::-1]
    assert store.run(store.api.bulk("cancel", "ann", Selection(states=["queued"]))) == 1100
    assert store.run(store.api.usage("ann")).jobs == {"cancelled": 1100, "running": 3}
