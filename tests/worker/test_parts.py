import json
import logging
import ssl
from urllib.parse import quote

import numpy as np
import pytest
from kombu import Connection
from threadpoolctl import threadpool_info, threadpool_limits

from service.views import result_json
from solver import Iterate, Result
from worker import logs, machine
from worker.celery_app import broker_settings
from worker.encoding import TraceBuffer, dumps, encode_result
from worker.threads import ThreadBudget


def test_arrays_of_any_layout_become_strict_json():
    values = np.array([1.5, 0, np.nan, 0, -np.inf])
    assert dumps([values, values[::2]]) == b"[[1.5,0.0,null,0.0,null],[1.5,null,null]]"


def test_explanations_are_further_fields_of_the_result():
    plain = dict.fromkeys(["objective", "dual_objective", "objective_error", "x", "s", "z"])
    plain |= {
        "status": "stalled",
        "reason": "no_progress",
        "iterations": 0,
        "method": "hsd",
        "errors": {},
    }
    plain |= {"solve_seconds": 1.0, "warnings": []}
    result = Result(**plain, extra={"basis": np.arange(2), "status": "optimal"})
    stored = encode_result(result, {"variables": {}})
    assert json.loads(result_json(stored)) == plain | {
        "objective_value": None,
        "basis": [0, 1],
        "variables": {},
    }
    assert b"basis" not in stored.summary


def test_a_trace_drops_vectors_first_and_then_iterates():
    trace = TraceBuffer(10_000)
    for k in range(100):
        trace.add(Iterate(k, *[0.0] * 8, extra={"tau": 1.0}, x=np.ones(500)))
    lines = [json.loads(line.json) for line in trace.lines]
    assert sum(len(line.json) for line in trace.lines) <= 10_000
    assert [line["iteration"] for line in lines if "x" in line] == [0, 1, 2, 3]
    assert 4 < len(lines) < 100
    assert json.loads(trace.progress) == lines[-1] | {"iteration": 99}
    assert ["from iteration 4 on" in warning for warning in trace.warnings] == [True, False]


def test_cores_are_shared_among_solves(monkeypatch):
    def counts():
        # A peer that another test imported may bring a BLAS that has no threads at all.
        pools = [pool for pool in threadpool_info() if pool.get("threading_layer") != "disabled"]
        return {pool["num_threads"] for pool in pools if pool["user_api"] == "blas"}

    if not counts():
        pytest.skip("this BLAS has no thread pool to limit")
    monkeypatch.setattr(machine, "cores", lambda: 4)
    with threadpool_limits(3):
        budget = ThreadBudget()
        for solves, threads in ((2, 2), (9, 1), (1, 3)):
            budget.share_among(solves)
            assert counts() == {threads}


@pytest.mark.parametrize(
    ("url", "expected"),
    [
        ("redis://localhost", ("localhost", 6379, None, "0")),
        ("redis://:p%40ss%2F@[::1]:7000/3", ("::1", 7000, "p@ss/", "3")),
    ],
)
def test_celery_reads_the_same_address_as_the_store(url, expected):
    broker = Connection(broker_settings(url)["broker_url"])
    assert (broker.hostname, broker.port, broker.password, broker.virtual_host) == expected


def test_celery_reaches_the_same_database_through_a_socket(stack):
    stack.redis()
    (stack.folder / "é #1").symlink_to(stack.folder / "socket")
    url = f"unix://{quote(str(stack.folder / 'é #1'))}?db=2"
    with Connection(broker_settings(url)["broker_url"]) as broker:
        assert broker.channel().client.client_info()["db"] == 2


def test_tls_to_the_broker_is_verified():
    tls = broker_settings("rediss://localhost?ssl_ca_certs=/ca.pem")["broker_use_ssl"]
    assert tls == {"ssl_cert_reqs": ssl.CERT_REQUIRED, "ssl_ca_certs": "/ca.pem"}


@pytest.mark.parametrize("as_json", [False, True])
def test_a_value_cannot_forge_a_log_line(as_json):
    record = logging.makeLogRecord({"msg": "failed", "levelname": "ERROR", **logs.fields(a="x\ny")})
    line = logs._Formatter("worker", as_json).format(record)
    assert "\n" not in line
    assert json.loads(line)["a"] == "x\ny" if as_json else line.endswith('failed a="x\\ny"')
