"""A model's way from JSON through the store and our solver to its answer."""

import json
from pathlib import Path

import orjson

import solver
from solver.formats.binary import dump_model, load_model
from tests.solver.formats.support import parsed, refusal

EXAMPLES = Path(__file__).resolve().parents[3] / "examples"


def example(kind, **changes):
    return json.loads((EXAMPLES / f"{kind}.json").read_bytes()) | changes


def answered(document, **settings):
    model = load_model(dump_model(parsed(json.dumps(document))))
    result = solver.solve(model.problem, solver.Settings(**settings))
    answer = model.answer(result)
    assert orjson.loads(orjson.dumps(answer)) == answer
    return {"status": result.status, "objective": result.objective, **answer}


def refused(document, *error, **options):
    return refusal(json.dumps(document), *error, **options)


def named(conflict):
    return {(item.get("constraint") or item["variable"], item["side"]) for item in conflict}
