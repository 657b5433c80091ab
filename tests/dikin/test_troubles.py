"""The client when jobs last or fail, the queue is full, and answers are lost."""

import itertools

import httpx
import pytest

import dikin
from tests.stacks import EXAMPLES, free_port


def job_that(does):
    return {"c": [1], "name": does}


def states(client):
    return [job.state for job in client.jobs()]


class Unreliable(httpx.HTTPTransport):
    """Requests reach the service, and each of the first answers then meets its fate."""

    def __init__(self, *fates):
        super().__init__()
        self.fates = list(fates)

    def handle_request(self, request):
        response = super().handle_request(request)
        fate = self.fates.pop(0) if self.fates else None
        if fate is None:
            return response
        if fate == "cut":
            return httpx.Response(200, content=response.read()[:700])
        response.close()
        if isinstance(fate, int):
            return httpx.Response(fate, text="<html>a proxy's page</html>")
        raise fate


@pytest.fixture
def unreliable(scripted):
    transport = Unreliable()
    with httpx.Client(transport=transport) as http:
        yield dikin.Client(scripted.url, "clé", http_client=http), transport.fates


@pytest.mark.parametrize("problem", [job_that("end"), b'{"c": [1]}'])
def test_lost_answers_make_no_second_job(scripted, unreliable, problem):
    client, fates = unreliable
    fates += [httpx.ReadError("reset"), 502, httpx.ReadTimeout("")]
    result = client.solve(problem)
    assert not fates
    assert [job.id for job in scripted.jobs()] == [result.job_id]
    fates += [httpx.ReadError("reset")]
    client.delete(result)
    assert states(scripted) == []


def test_a_broken_stream_is_resumed(client):
    result = client.solve(EXAMPLES / "soc.json")
    with httpx.Client(transport=Unreliable(503, "cut", httpx.ReadError(""))) as http:
        iterates = list(dikin.Client(client.url, http_client=http).iterates(result))
    assert iterates == client.trace(result)
    assert len(iterates) > 1


def test_an_interrupt_before_the_id_is_known_still_cancels(scripted, unreliable):
    client, fates = unreliable
    fates.append(KeyboardInterrupt())
    with pytest.raises(KeyboardInterrupt):
        client.solve(job_that("endless"), on_iterate=print)
    assert states(scripted) == ["cancelled"]


def test_iterates_come_while_the_job_runs(scripted):
    job = scripted.submit(job_that("endless"))
    stream = scripted.iterates(job)
    assert [it.iteration for it in itertools.islice(stream, 8)] == list(range(8))
    assert scripted.job(job).progress.iteration >= 7
    with pytest.raises(dikin.NoResultError, match="running"):
        scripted.certificate(job)
    scripted.cancel(job)
    list(stream)
    with pytest.raises(dikin.JobCancelledError):
        scripted.result(job)


def test_a_timeout_cancels_a_solve_but_not_a_wait(scripted):
    job = scripted.submit(job_that("endless"))
    with pytest.raises(TimeoutError):
        scripted.result(job, timeout=0.1)
    with pytest.raises(dikin.WaitTimeoutError):
        list(scripted.iterates(job, timeout=0.1))
    with pytest.raises(dikin.WaitTimeoutError) as caught:
        scripted.solve(job_that("endless"), timeout=0.1)
    assert scripted.job(caught.value.job_id).state == "cancelled"
    assert not scripted.job(job).ended


def test_a_silent_stream_times_out(idle_api):
    with dikin.Client(idle_api.url, retry_seconds=0) as client:
        with pytest.raises(dikin.WaitTimeoutError) as caught:
            client.solve({"c": [1]}, on_iterate=print, timeout=0.1)
        client.delete(caught.value.job_id)


def test_a_failed_job_says_why(scripted):
    with pytest.raises(dikin.JobFailedError, match="on purpose") as caught:
        scripted.solve(job_that("raise"))
    assert scripted.job(caught.value.job_id).state == "failed"


def test_a_batch_waits_for_room_in_the_queue(scripted, tmp_path):
    gate = tmp_path / "gate"

    def open_gate_once_full(response):
        if response.status_code == 429:
            gate.touch()

    with httpx.Client(event_hooks={"response": [open_gate_once_full]}, trust_env=False) as http:
        client = dikin.Client(scripted.url, "clé", retry_seconds=0, http_client=http)
        results = client.solve_many([job_that(f"until {gate}")] * 8)
    assert gate.exists()
    assert [result.job_id for result in results] == [job.id for job in scripted.jobs()][::-1]


def test_a_batch_keeps_its_errors_or_stops_at_the_first(scripted):
    with pytest.raises(dikin.InputError) as caught:
        scripted.solve_many([job_that("endless"), job_that("endless"), {}])
    assert "position 2" in caught.value.__notes__[0]
    assert states(scripted) == ["cancelled"] * 2
    outcomes = scripted.solve_many([job_that("raise"), {}, job_that("end")], return_errors=True)
    assert list(map(type, outcomes)) == [dikin.JobFailedError, dikin.InputError, dikin.Result]


def test_a_job_is_followed_through_a_restart_of_the_api(scripted_api, scripted):
    job = scripted.submit(job_that("endless"))
    stream = scripted.iterates(job)
    seen = [next(stream)]
    scripted_api.process.kill()
    scripted_api.process.start()
    scripted.cancel(job)
    assert [*seen, *stream] == scripted.trace(job)


def test_keys(scripted_api):
    with dikin.Client(scripted_api.url, "wrong") as client, pytest.raises(dikin.AccessError):
        client.submit(job_that("end"))
    with pytest.raises(dikin.InputError) as caught:
        dikin.Client(scripted_api.url, "sec\nret")
    assert "sec" not in str(caught.value)


def test_addresses(service, unreliable, monkeypatch):
    client, fates = unreliable
    fates.append(200)
    with pytest.raises(dikin.DikinError, match="is it a Dikin service"):
        client.job("1")

    nobody = f"127.0.0.1:{free_port()}"
    with pytest.raises(dikin.UnavailableError, match=f"at http://{nobody}:"):
        dikin.Client(f"http://me:secret@{nobody}", retry_seconds=0.1).job("1")
    monkeypatch.setenv("http_proxy", f"http://{nobody}")
    monkeypatch.setenv("no_proxy", "")
    with dikin.Client(service.url.removeprefix("http://") + "/") as client:
        assert client.submit({"c": [1]}).id
    for url in ("", "ftp://127.0.0.1", "127.0.0.1:port", "127.0.0.1:70000"):
        with pytest.raises(dikin.InputError, match="url: "):
            dikin.Client(url)
