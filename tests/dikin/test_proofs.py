"""A proof on its way through the service, the client, the terminal and the sceptic's script."""

import json
import subprocess
import sys
from fractions import Fraction

import cvxpy as cp
import pytest

import dikin
from dikin.cli import main
from dikin.cvxpy import Dikin
from service.schemas import jobs as schemas
from tests.stacks import EXAMPLES


def linear(c, A, b):
    return {"c": c, "A": A, "b": b, "cones": [{"type": "nonneg", "dim": len(b)}]}


THIRD = linear([1], [[-3]], [-1])
PROBLEMS = {
    "optimal at 1/3": THIRD,
    "optimal at 36": EXAMPLES / "workshop.lp",
    "infeasible": linear([1, 1], [[1, 1], [-1, 0], [0, -1]], [0.3, -0.1, -0.2]),  # by 3e-17
    "unbounded": linear([-1], [[-3]], [-1]),
}


def sceptic(folder, problem, certificate):
    files = [folder / "problem.json", folder / "certificate.json"]
    for path, document in zip(files, (problem, certificate), strict=True):
        path.write_text(json.dumps(dict(document)))
    command = [sys.executable, "-I", "-S", EXAMPLES / "check_proof.py", *files]
    return subprocess.run(command, capture_output=True, text=True, check=False)


@pytest.mark.parametrize("outcome", PROBLEMS)
def test_the_certificate_alone_has_the_witness_and_is_rechecked(client, outcome, tmp_path):
    result = client.solve(PROBLEMS[outcome], prove=True)
    problem, certificate = client.problem(result), dict(client.certificate(result))
    assert schemas.Result(**result).proof.status_proved and "witness" not in json.dumps({**result})
    assert schemas.Certificate(**certificate).proof.witness["kind"] == "exact"
    verdict = client.verify(problem, certificate)
    assert verdict.valid and verdict.proof["objective"] == result.proof["objective"]
    assert sceptic(tmp_path, problem, certificate).stdout == f"proved: {outcome}\n"

    name = "z" if result.x is None else "x"
    assert not client.verify(problem, certificate | {name: [7 - v for v in certificate[name]]})
    certificate["proof"]["witness"][name]["numerators"][0] = "-1"
    assert "the proof is wrong" in client.verify(problem, certificate).reason
    assert "not proved" in sceptic(tmp_path, problem, certificate).stderr


@pytest.mark.parametrize(
    ("problem", "change"),
    [
        (THIRD, {"lower": 0.33333333333333337}),
        (THIRD, {"upper": 0.3333333333333333}),
        (THIRD, {"objective": "1/4"}),
        (THIRD, {"witness": None}),
        (EXAMPLES / "soc.json", {"lower": 2**0.5}),
        (EXAMPLES / "soc.json", {"status_proved": True}),
    ],
)
def test_a_proof_may_state_no_more_than_its_witness_shows(client, problem, change):
    result = client.solve(problem, prove=True)
    certificate = dict(client.certificate(result))
    assert client.verify(problem, certificate).proof["lower"] == result.proof["lower"]
    assert client.verify(problem, result).proof["lower"] is None
    verdict = client.verify(problem, certificate | {"proof": certificate["proof"] | change})
    assert not verdict.valid and "the proof is wrong" in verdict.reason


def test_a_malformed_witness_is_bad_input(client):
    claim = {"status": "optimal", "proof": {"witness": {"kind": "exact", "version": 2}}}
    with pytest.raises(dikin.InputError, match=r"certificate\.proof\.witness\.version"):
        client.verify(THIRD, claim)


@pytest.mark.parametrize("keep_jobs", [False, True])
def test_each_case_of_a_batch_is_proved(client, keep_jobs):
    results = client.solve_batch(THIRD, [{"b": [-2]}, {"b": [-4]}], prove=True, keep_jobs=keep_jobs)
    assert [result.proof["objective"] for result in results] == ["2/3", "4/3"]
    assert "witness" not in results[0]
    if keep_jobs:
        job = results[1]["job_id"]
        assert client.verify(client.problem(job), client.certificate(job)).proof["status_proved"]


def test_the_terminal(tmp_path, capsys):
    problem, certificate = str(EXAMPLES / "diet.mps"), str(tmp_path / "certificate.json")
    for command in (
        ["solve", problem, "--prove", "--certificate", certificate],
        ["verify", problem, certificate],
    ):
        assert main([*command, "--url", ""]) == 0
        out = capsys.readouterr().out
        assert "optimal, exactly; 13.0 <= optimum <= 13.0" in out and "13/1" in out
        assert "numerators" not in out


def test_cvxpy_proves_its_minimization():
    x = cp.Variable()
    problem = cp.Problem(cp.Maximize(x + 2), [3 * x <= 1])
    problem.solve(solver=Dikin(""), prove=True)
    assert Fraction(problem.solver_stats.extra_stats.proof["objective"]) == Fraction(-7, 3)


def test_a_result_says_what_its_proof_is_about():
    def says_compiled(name):
        warnings = dikin.solve(EXAMPLES / name, prove=True).warnings
        return any("about the standard form" in warning for warning in warnings)

    assert says_compiled("geometric.json") and not says_compiled("linear.json")
    proof = dikin.solve(EXAMPLES / "nonlinear.json", prove=True).proof
    assert proof["lower"] is None and "nonlinear" in proof["reason"]
