import dataclasses
import json
import math

import pytest

from service.schemas import problem as schema
from solver import Cone, Settings
from solver.formats import read
from solver.formats.json.problem import to_json
from solver.models import conic, linear
from tests.solver.formats.support import SAMPLES, edited, parsed, refusal, standard

BASE = {"c": [1, 2], "A": [[1, 0], [0, 3]], "b": [4, 5], "cones": [{"type": "nonneg", "dim": 2}]}


def body(**changes):
    return json.dumps(BASE | changes)


def triplets(**changes):
    return {"shape": [2, 2], "rows": [0, 1], "cols": [0, 1], "values": [1, 3]} | changes


def test_every_field_is_read():
    model = parsed(SAMPLES["cones.json"])
    problem = model.problem
    assert problem.P.toarray().tolist() == [[2, 1], [1, 2]]
    assert problem.A[8, 1] == -1.5
    assert problem.b[:3].tolist() == [4, 1e20, 2]
    assert problem.cones[1::2] == (Cone.psd(2), Cone("pow", 3, alpha=0.25, dual=True))
    assert (problem.name, problem.variable_names) == ("café", ("x", "y"))
    assert model.settings == {"tolerance": 1e-7}


@pytest.mark.parametrize(
    "changes",
    [
        {"c": [[1], [2]], "b": [[4, 5]]},
        {"cones": [{"type": "NonNeg", "dim": 1.0, "count": 2.0, "dual": True}]},
        {"cones": [{"type": "soc", "dim": 0}, *[{"type": "nonneg", "dim": 1}] * 2]},
        {"A": triplets(shape=[2.0, 2.0], rows=[0.0, 1.0])},
        {"A": triplets(rows=[1, 0, 1, 0], cols=[1, 0, 1, 1], values=[1, 1, 2, 0])},
        {"P": None, "name": None, "settings": None, "kind": "conic", "sense": "Minimize"},
    ],
)
def test_other_spellings_of_one_problem(changes):
    assert standard(body(**changes)) == standard(body())


@pytest.mark.parametrize("bound", [math.inf, "inf", "Infinity", 1e20, 1e30, 10**25])
def test_no_bound(bound):
    assert standard(body(b=[4, bound]))["b"] == [4, 1e20]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"c": None}, "'c' is required"),
        ({"c": []}, "c: is empty"),
        ({"c": [1, True]}, "c[1]: expected a number, found true"),
        ({"c": [1, "2"]}, "c[1]: expected a number, found '2'"),
        ({"c": [1, math.nan]}, "c[1]: NaN"),
        ({"c": [1, math.inf]}, "c[1]: expected a finite"),
        ({"c": [1, 10**400]}, "c[1]: the number is too large"),
        ({"b": [1, None]}, "b[1]: expected a number, found null"),
        ({"b": [1, -math.inf]}, "b[1]: -inf"),
        ({"b": [1]}, "2 rows in all, but b has 1"),
        ({"b": [1, 1e20], "cones": [{"type": "soc", "dim": 2}]}, "b[1]: 1e+20 in a soc row"),
        ({"A": None}, "A: is required"),
        ({"A": [[1, 0], [0]]}, "A[1]: has 1 entries, but A[0] has 2"),
        ({"A": [[1, 0], [False, 0]]}, "A[1][0]: expected a number"),
        ({"A": [[1, 0]]}, "A: is 1 × 2, but must be 2 × 2"),
        ({"A": triplets(shape=[10**12, 2])}, "must be 2 × 2"),
        ({"A": triplets(rows=[1, 2])}, "A.rows[1]: 2 is not a whole number from 0 to 1"),
        ({"A": triplets(cols=[0.5, 1])}, "A.cols[0]: 0.5"),
        ({"A": triplets(values=[1])}, "equally long"),
        ({"A": triplets(rows=[0, 0], cols=[0, 0], values=[1e308] * 2)}, "add up"),
        ({"A": triplets(vals=[])}, "A: unknown field 'vals'; did you mean 'values'?"),
        ({"P": [[1, 0], [1, 1]]}, "P[0][1] is 0 but P[1][0] is 1"),
        ({"P": [[1, 2], [2, 1]]}, "not convex"),
        ({"P": [[1, 0], [0, 1]], "sense": "max"}, "not concave"),
        ({"cone": []}, "did you mean 'cones'?"),
        ({"tolerance": 1e-6}, "belongs inside 'settings'"),
        ({"cones": [{"type": "noneg", "dim": 2}]}, "did you mean 'nonneg'?"),
        ({"cones": [{"type": "psd", "dim": 2}]}, "cones[0]: unknown field 'dim'"),
        ({"cones": [{"type": "soc", "dim": 1}, {"type": "soc", "dim": True}]}, "cones[1].dim"),
        ({"cones": [{"type": "soc", "dim": 1.5}]}, "cones[0].dim: expected a whole number"),
        ({"cones": [{"type": "rsoc", "dim": 1}]}, "at least 2 rows"),
        ({"cones": [{"type": "pow", "alpha": 1}]}, "cones[0].alpha"),
        ({"cones": [{"type": "exp", "dim": 6}]}, "`count` gives copies"),
        ({"variable_names": ["x", "x"]}, "variable_names[1]: the name 'x' is taken"),
        ({"row_names": ["r"]}, "row_names: has 1 names"),
        ({"name": "\ud800"}, "name: '\\ud800' is not valid Unicode"),
        ({"kind": "linar"}, "did you mean 'linear'?"),
        ({"settings": {"tol": 1}}, "did you mean 'tolerance'?"),
    ],
)
def test_a_fault_is_named(changes, message):
    assert message in refusal(body(**changes))


def test_a_repeated_field_is_refused():
    assert "'dim' is given twice" in refusal(edited("cones.json", '"dim": 2', '"dim": 1, "dim": 2'))


def test_broken_json_names_its_line():
    assert "line 3, column 11" in refusal(edited("cones.json", "[1, 0.5]", "[1 0.5]"))


@pytest.mark.parametrize("name", [name for name in SAMPLES if not name.endswith(".nl")])
def test_the_standard_form_can_be_posted_again(name):
    first = parsed(SAMPLES[name]).problem
    second = read(to_json(first)).problem
    for field in dataclasses.fields(first):
        a, b = getattr(first, field.name), getattr(second, field.name)
        if field.name in ("A", "P"):
            a, b = a.toarray(), b.toarray()
        assert (a == b).all() if hasattr(a, "shape") else a == b
    schema.ProblemSchema.model_validate_json(to_json(first))


def test_the_schemas_have_the_fields_that_are_read():
    assert set(schema.ProblemSchema.model_fields) == {*conic.FIELDS, "kind", "settings"}
    assert set(schema.LinearSchema.model_fields) == {*linear.FIELDS, "kind", "settings"}
    assert set(schema.SettingsSchema.model_fields) == set(vars(Settings()))
    schema.LinearSchema.model_validate_json(SAMPLES["plant.json"])


@pytest.mark.parametrize(
    ("A", "fault"),
    [
        ({"indptr": [0, 2, 3], "indices": [0, 1, 1], "data": [1, 2, 3]}, None),
        ({"format": "csr", "indptr": [0, 1, 3], "indices": [0, 0, 1], "data": [1, 2, 3]}, None),
        ({"m": 2, "n": 2, "colptr": [1, 3, 4], "rowval": [1, 2, 2], "nzval": [1, 2, 3]}, None),
        ({"indptr": [0, 3], "indices": [0, 1, 1], "data": [1, 2, 3]}, "needs 3"),
        ({"indptr": [0, 4, 3], "indices": [0, 1, 1], "data": [1, 2, 3]}, "never fall"),
        ({"indptr": [0, 2, 9e9], "indices": [0, 1, 1], "data": [1, 2, 3]}, "counts 9000000000"),
        ({"colptr": [1, 3, 4], "rowval": [0, 1, 1], "nzval": [1, 2, 3]}, "A.rowval[0]: 0 is not"),
    ],
)
def test_compressed_matrices(A, fault):
    text = json.dumps({"c": [1, 1], "A": A, "b": [1, 1], "cones": [{"type": "zero", "dim": 2}]})
    if fault:
        assert fault in refusal(text)
    else:
        assert parsed(text).problem.A.toarray().tolist() == [[1, 0], [2, 3]]
        schema.ProblemSchema.model_validate_json(text)
