import pytest

from service.schemas import jobs as schemas

AT_LEAST_2 = {"c": [1], "A": [[-1]], "b": [-2], "cones": [{"type": "nonneg", "dim": 1}]}
OPTIMAL = {"status": "optimal", "x": [2], "s": [0], "z": [1]}
ROUGH = OPTIMAL | {"x": [2.001], "s": [0.001]}


def verify(api, certificate, problem=AT_LEAST_2, **more):
    return api.post("/v1/verify", json={"problem": problem, "certificate": certificate, **more})


@pytest.mark.parametrize(
    ("certificate", "more", "valid"),
    [
        (OPTIMAL, {}, True),
        (OPTIMAL | {"objective": 2, "solver": "another"}, {}, True),
        (OPTIMAL | {"objective": 1.9}, {}, False),
        (OPTIMAL | {"x": [1]}, {}, False),
        (OPTIMAL | {"x": [1e308], "z": [1e308]}, {}, False),
        (OPTIMAL | {"status": "stalled"}, {}, False),
        ({"status": "infeasible", "z": [0.5]}, {}, False),
        (ROUGH, {}, False),
        (ROUGH | {"tolerance": 0.01}, {}, True),
        (ROUGH | {"tolerance": 0.01}, {"tolerance": 1e-8}, False),
        ({"status": "unbounded", "x": [1], "s": [1]}, {"problem": AT_LEAST_2 | {"c": [-1]}}, True),
    ],
)
def test_a_claim_is_judged_by_its_vectors(idle_api, certificate, more, valid):
    verdict = schemas.Verdict(**verify(idle_api, certificate, **more).raise_for_status().json())
    assert (verdict.valid, verdict.reason is None) == (valid, valid)


def test_a_foreign_digest_is_pointed_out(idle_api):
    assert verify(idle_api, OPTIMAL | {"problem_sha256": "0" * 64}).json()["same_problem"] is False


@pytest.mark.parametrize(
    ("certificate", "more", "named"),
    [
        (OPTIMAL | {"x": [1, 2]}, {}, "certificate.x"),
        (OPTIMAL | {"z": None}, {}, "certificate.z"),
        (OPTIMAL | {"s": [None]}, {}, "certificate.s[0]"),
        (OPTIMAL | {"status": "solved"}, {}, "certificate.status"),
        ([], {}, "certificate"),
        (OPTIMAL, {"problem": {"c": ["one"]}}, "problem: c[0]"),
        (OPTIMAL, {"tolerance": 2}, "tolerance"),
    ],
)
def test_a_malformed_request_is_named(idle_api, certificate, more, named):
    response = verify(idle_api, certificate, **more)
    assert response.status_code == 422
    assert response.json()["detail"].startswith(named)


@pytest.mark.parametrize(
    ("cone", "inside", "outside"),
    [
        ({"type": "hermitian", "order": 2}, [1, 0.9, 0.9, 1], [1, 0.9, 1.2, 1]),
        ({"type": "logdet", "order": 2}, [1.7, 1, 2, 0, 3], [1.8, 1, 2, 0, 3]),
    ],
)
def test_a_matrix_outside_its_cone_is_refused(idle_api, cone, inside, outside):
    for s in (inside, outside):
        problem = {"c": [0], "A": [[0]] * len(s), "b": s, "cones": [cone]}
        certificate = {"status": "optimal", "x": [0], "s": s, "z": [0] * len(s)}
        assert verify(idle_api, certificate, problem).json()["valid"] == (s is inside)
