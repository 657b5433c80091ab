"""The whole path, through `dikin serve` and the real solver."""

import gzip
import hashlib
import json
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from service.schemas import jobs as schemas
from solver.problem import CONE_TYPES
from tests.stacks import EXAMPLES

# Each is worked out from the optimality conditions. None stands for infeasible.
OPTIMA = {
    "lp.json": 36,
    "qp.json": 6,
    "soc.json": math.sqrt(2),
    "rsoc.json": 8 * math.sqrt(2),
    "psd.json": 3,
    "exp.json": math.log(2),
    "pow.json": 3**0.75,
    "genpow.json": math.sqrt(2),  # at (1, 1, 2)
    "lp_cone.json": 18,  # at (12, 6), where x/3 = y²/9
    "geometric_cone.json": math.log(4) + 3 * math.log(4 / 3),  # e⁻ˣ = 1/4
    "l1.json": 3,  # at (0, 3)
    "linf.json": 2,  # at (2, 2)
    "matrix_norm.json": 5,  # the norm of the given column
    "hermitian.json": 1,  # (2 − λ)(3 − λ) = 2
    "logdet.json": math.log(4.5),  # at x = 1/2
    "hyperbolic.json": -2,  # 9x + 18 = 0
    "geometric.json": math.log(48),  # a box of 4 × 4 × 2; the standard form has the logarithm
    "lp_norm.json": 8,  # |5 − y| ≤ 3
    "entropy.json": math.log(7) - 10 / 7 * math.log(2),  # at (1, 2, 4)/7
    "polynomial.json": -1.0316284535,  # the six-hump camel's published minimum
    "nonlinear.json": 6 * math.pi * (165 / math.pi) ** (2 / 3),  # as high as it is wide
    "infeasible.json": None,
    "diet.mps": 13,
    "linear.json": 13,
    "workshop.lp": 36,
    "portfolio.qps": 0.8,
    "eigenvalue.dat-s": 3,
    "distance.cbf": 2,
    "rectangle.nl": 12,  # the corner (3/√2, 2/√2)
}
SOC = (EXAMPLES / "soc.json").read_bytes()


def assert_right_answer(job, name):
    optimum = OPTIMA[name]
    solved = "locally_optimal" if name in ("nonlinear.json", "rectangle.nl") else "optimal"
    right = ("infeasible", None) if optimum is None else (solved, pytest.approx(optimum, 1e-6))
    assert (job["status"], job["objective"]) == right, name


@pytest.mark.parametrize("name", OPTIMA)
def test_an_example_is_solved_with_a_proof(service, name):
    job = service.solve((EXAMPLES / name).read_bytes())
    result = schemas.Job(**job).result
    assert_right_answer(job, name)
    assert (result.status, result.objective) == (job["status"], job["objective"])

    url = f"/v1/jobs/{job['id']}"
    assert service.get(f"{url}/result").json() == job["result"]
    problem, certificate = service.get(f"{url}/problem"), service.get(f"{url}/certificate").json()
    digest = hashlib.sha256(problem.content).hexdigest()
    assert schemas.Certificate(**certificate).problem_sha256 == digest
    body = {"problem": problem.json(), "certificate": certificate}
    verdict = service.post("/v1/verify", json=body).json()
    assert (verdict["valid"], verdict["same_problem"]) == (True, True)


def test_the_docs_page_has_an_example_that_runs_for_each_cone(service):
    operation = service.get("/openapi.json").json()["paths"]["/v1/jobs"]["post"]
    examples = operation["requestBody"]["content"]["application/json"]["examples"]
    cones = set()
    for name, example in examples.items():
        job = service.solve(example["value"])
        assert_right_answer(job, f"{name}.json")
        schemas.Job(**job)
        result = service.get(f"/v1/jobs/{job['id']}/result").json(object_pairs_hook=list)
        assert len(result) == len(dict(result)), "a field is there twice"
        problem = service.get(f"/v1/jobs/{job['id']}/problem").json()
        cones |= {cone["type"] for cone in problem.get("cones", ())}
    assert cones == set(CONE_TYPES)


def test_an_uploaded_file_is_answered_in_its_own_terms(service):
    file = ("diet.mps.gz", gzip.compress((EXAMPLES / "diet.mps").read_bytes()))
    result = service.post("/v1/jobs?wait=60", files={"file": file}).json()["result"]
    assert result["variables"] == pytest.approx({"OATS": 2, "BEANS": 3}, abs=1e-6)
    protein = result["constraints"]["PROTEIN"]
    assert protein == pytest.approx({"activity": 8, "shadow_price": 1.4}, abs=1e-6)


def test_the_trace_and_its_events_agree(service):
    job = service.job(service.submit(SOC, record_iterates=True), wait=60)
    url = f"/v1/jobs/{job['id']}"
    trace = service.get(f"{url}/trace").json()
    iterates = schemas.Trace(**trace).iterates
    assert [i.iteration for i in iterates] == list(range(job["result"]["iterations"] + 1))
    assert iterates[-1].x == pytest.approx([1, 1, math.sqrt(2)], abs=1e-4)
    assert job["progress"] == {k: v for k, v in trace["iterates"][-1].items() if k not in "xsz"}
    assert service.get(f"{url}/trace?after=1").json()["iterates"] == trace["iterates"][2:]

    events = service.get(f"{url}/events", headers={"Last-Event-ID": "1"}).text
    data = [json.loads(line[6:]) for line in events.splitlines() if line.startswith("data: ")]
    assert data == [*trace["iterates"][2:], service.job(job["id"])]


@pytest.mark.parametrize(
    ("setting", "status"),
    [({"max_iterations": 1}, "iteration_limit"), ({"time_limit": 1e-9}, "time_limit")],
)
def test_settings_reach_the_solver(service, setting, status):
    assert service.solve((EXAMPLES / "exp.json").read_bytes(), **setting)["status"] == status


def test_a_large_problem_goes_through_a_helper_and_the_long_queue(service):
    n = 8000
    lower = np.random.default_rng(0).uniform(1, 2, n)
    A = {"rows": [*range(n)], "cols": [*range(n)], "values": [-1] * n}
    cones = [{"type": "nonneg", "dim": n}]
    job = service.solve({"c": [1] * n, "A": A, "b": (-lower).tolist(), "cones": cones})
    assert job["result"]["x"] == pytest.approx(lower, abs=1e-5)


def test_metrics_follow_a_solve(service):
    before = service.metrics()
    seconds = service.solve(SOC)["result"]["solve_seconds"]
    after = service.metrics()
    grown = {name: after[name] - before[name] for name in after}
    assert grown["dikin_jobs_accepted_total quick"] == 1
    assert grown["dikin_results_total optimal"] >= 1  # another test's job may end meanwhile
    assert grown["dikin_wait_seconds_count quick"] >= 1
    assert grown["dikin_solve_seconds_sum quick"] >= seconds - 1e-6
    assert (after["dikin_workers"], after["dikin_store_bytes"] > 0) == (1, True)


def test_each_caller_gets_the_answer_to_their_own_problem(service):
    def least(bound):
        cones = [{"type": "nonneg", "dim": 1}]
        job = service.solve({"c": [1], "A": [[-1]], "b": [-bound], "cones": cones})
        return job["objective"]

    with ThreadPoolExecutor(16) as threads:
        assert list(threads.map(least, range(100))) == pytest.approx(range(100), abs=1e-5)
