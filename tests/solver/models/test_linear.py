import json
from dataclasses import replace

import numpy as np
import pytest

from tests.solver.formats.support import SAMPLES, edited, near, parsed, refusal, solved, standard


def plant(*edits):
    return edited("plant.json", *edits)


def test_the_answer_by_name():
    result, answer = solved(plant())
    assert result.objective == near(35.25)
    assert answer["variables"] == near({"chairs": 4.5, "tables": 2.5, "stock": 1.5})
    assert answer["reduced_costs"] == near({"chairs": 1.5, "tables": 0, "stock": 0})
    assert answer["constraints"] == {
        "wood": near({"activity": 12, "shadow_price": 1.5}),
        "demand": near({"activity": 4.5, "shadow_price": 0}),
        "balance": near({"activity": 1, "shadow_price": 0.5}),
        "hours": near({"activity": 11.5, "shadow_price": 0}),
    }


@pytest.mark.parametrize("sense", ["min", "max"])
def test_a_shadow_price_is_the_change_of_the_objective(sense):
    text = plant('"max"', f'"{sense}"')
    result, answer = solved(text)
    for name, entry in answer["constraints"].items():
        document = json.loads(text)
        constraint = document["constraints"][name]
        for side in constraint.keys() - {"coefficients"}:
            constraint[side] += 0.01
        change = solved(json.dumps(document))[0].objective - result.objective
        assert entry["shadow_price"] == near(change / 0.01, 1e-3)


def test_quadratic_terms_are_as_written():
    text = """{"kind": "linear", "variables": ["x", "y"], "objective": {"x": -7},
               "quadratic": {"x": {"x": 2, "y": 1}, "y": {"y": 1}}}"""
    assert solved(text)[1]["variables"] == near({"x": 2, "y": -1})


def test_lists_with_names_serve_as_well_as_objects():
    document = json.loads(SAMPLES["plant.json"])
    for key in ("variables", "constraints"):
        document[key] = [{"name": name} | item for name, item in document[key].items()]
    assert standard(json.dumps(document)) == standard(plant())


def test_a_constraint_without_limits_has_an_activity():
    answer = solved(plant('"lower": 1}', '"lower": "-inf"}'))[1]
    assert answer["constraints"]["demand"] == near({"activity": 4.5, "shadow_price": 0})


def test_an_infeasible_model_names_its_conflict():
    answer = solved(plant('"lower": 1}', '"lower": 5}'))[1]
    assert set(answer["variables"].values()) == set(answer["reduced_costs"].values()) == {None}
    assert answer["constraints"]["wood"] == {"activity": None, "shadow_price": None}
    named = {(e.get("constraint") or e["variable"], e["side"]) for e in answer["conflict"]}
    assert {("demand", "lower"), ("chairs", "upper")} <= named


def test_an_unbounded_model_names_its_ray():
    answer = solved(plant('"equals": 1', '"lower": 1'))[1]
    assert answer["variables"]["stock"] is None
    assert answer["ray"]["stock"] < 0
    assert answer["ray"]["chairs"] == near(0)


def test_a_result_without_a_claim_gives_its_iterate():
    result = replace(solved(plant())[0], status="stalled", x=np.array([1, np.inf, 3]))
    assert parsed(plant()).answer(result)["variables"] == {"chairs": 1, "tables": None, "stock": 3}


@pytest.mark.parametrize(
    ("edits", "message"),
    [
        (('"stock": {}', '"stock": {"integer": true}'), "variable 'stock' is integer"),
        (('"stock": {}', '"stock": {"lowr": 1}'), "did you mean 'lower'?"),
        (('"stock": {}', '"stock": {}, "stock": {}'), "'stock' is given twice"),
        (('"stock": -1', '"stok": -1'), "unknown variable 'stok'; did you mean 'stock'?"),
        (('"stock": -1', '"stock": "1"'), "constraints['balance'].coefficients['stock']: expected"),
        (('"equals": 1', '"equals": 1, "lower": 0'), "cannot have 'lower'"),
        ((', "equals": 1', ""), "constraints['balance']: needs"),
        (('"lower": 5', '"lower": Infinity'), "'hours' has a lower limit of +infinity"),
        (('"kind": "linear",', ""), 'needs "kind": "linear"'),
    ],
)
def test_a_fault_is_named(edits, message):
    assert message in refusal(plant(*edits))
