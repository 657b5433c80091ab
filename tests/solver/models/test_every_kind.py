"""What the kinds with nonlinear terms have in common."""

import json

import pytest

from fuzz.invariant import check
from service.schemas import problem as schema
from solver.models import kind_module
from tests.solver.formats.test_any_input import VALUES, _places
from tests.solver.models.support import answered, example

SCHEMAS = {
    "geometric": schema.GeometricSchema,
    "lp_norm": schema.LpNormSchema,
    "entropy": schema.EntropySchema,
    "polynomial": schema.PolynomialSchema,
}
TERMS = [{"coefficient": 2, "powers": {"x": 2}}]
FULL = {
    "geometric": {"objective": "x + 1/x", "constraints": {"c": {"expression": TERMS, "upper": 9}}},
    "lp_norm": {
        "terms": [{"coefficients": {"x": 1}, "p": 1.5, "weight": 2, "constant": 1}],
        "constraints": {"c": {"terms": [{"coefficients": {"x": 1}, "p": 2}], "upper": 9}},
    },
    "entropy": {"entropy": {"x": -1}, "relative_entropy": {"x": {"reference": 2, "weight": 2}}},
    "polynomial": {
        "objective": TERMS,
        "offset": 1,
        "order": 1,
        "constraints": {"c": {"expression": "x^2", "equals": 2}},
    },
}


@pytest.mark.parametrize("kind", SCHEMAS)
def test_the_schema_has_the_fields_that_are_read(kind):
    assert set(SCHEMAS[kind].model_fields) == {*kind_module(kind).FIELDS, "kind", "settings"}
    SCHEMAS[kind].model_validate(example(kind))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", SCHEMAS)
def test_any_value_at_any_place(kind):
    fields = {"variables": {"x": {"lower": 1, "upper": 2}}, **FULL[kind]}
    document, outcomes = json.loads(json.dumps(fields)), set()
    for holder, key in list(_places(document)):
        original = holder[key]
        for holder[key] in [*VALUES, 1e-320]:
            outcomes.add(check(json.dumps(document | {"kind": kind}).encode()))
        holder[key] = original
    assert outcomes == {True, False}


@pytest.mark.parametrize("kind", SCHEMAS)
def test_a_result_without_a_claim_has_the_same_fields(kind):
    early, whole = answered(example(kind), max_iterations=1), answered(example(kind))
    assert (early["status"], whole["status"]) == ("iteration_limit", "optimal")
    assert early.keys() == whole.keys()
    assert early["variables"].keys() == whole["variables"].keys()
