"""An example with one odd value in it is accepted or refused by name. Anything else is a 500."""

import copy
import json
import random
import re

import pytest

from service.openapi import example_problems
from service.operations import prepare, standard_form, verify
from service.schemas.problem import SettingsSchema
from solver import InputError
from solver.formats import Limits
from tests.stacks import EXAMPLES as FOLDER

ODD = [None, True, 0, -1, 0.5, 1e-320, 1e308, -1e308, 10**6, 2**63, 10**400, float("inf")]
ODD += ["", "inf", "x", "\ud800", "\0", [], [[]], [None], [1, "x"], {}, {"": {}}]
LIMITS = Limits(max_variables=5_000, max_rows=5_000)
EXAMPLES = example_problems()


def places(value, path=()):
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(min(len(value), 2)):
            yield (*path, key)
            yield from places(value[key], (*path, key))


def changed(document, path, value):
    document = holder = copy.deepcopy(document)
    for key in path[:-1]:
        holder = holder[key]
    holder[path[-1]] = value
    return json.dumps(document).encode()


def refusal(body, **query):
    """Its message, or None if the problem is accepted."""
    try:
        _, model = prepare({"content_type": "", "query": query}, body, LIMITS)
    except InputError as error:
        return str(error)
    standard_form({}, model, LIMITS)
    return None


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_odd_value_in_a_problem(name):
    changes = [(path, value) for path in places(EXAMPLES[name]) for value in ODD]
    unnamed = []
    for path, value in random.Random(0).sample(changes, min(len(changes), 100)):
        message = refusal(changed(EXAMPLES[name], path, value))
        # A variable that got another name is missed where it is used.
        named = rf"\b{path[0]}\b" + "|unknown variable" * (path[0] == "variables")
        if path[0] in ("variables", "constraints") and len(path) > 1:
            named += f"|{path[0][:-1]} {path[1]!r}"
        if message is not None and not re.search(named, message):
            unnamed.append((path, value, message))
    assert not unnamed, str(unnamed)


def test_an_odd_word_in_an_nl_file():
    pieces = re.split(r"(-?\d[\d.]*)", re.sub("#.*", "", (FOLDER / "rectangle.nl").read_text()))
    messages = {
        refusal("".join([*pieces[:k], word, *pieces[k + 1 :]]).encode())
        for k in range(3, len(pieces), 2)
        for word in ("", "-1", "7", "0.5", "1e308", "inf", "nan", "x", "9" * 30)
    }
    assert None in messages and len(messages) > 100
    assert not [text for text in messages if text and not re.match(r"line \d+: |variable ", text)]


@pytest.mark.parametrize("setting", SettingsSchema.model_fields)
def test_an_odd_setting(setting):
    problem = EXAMPLES["lp"] | {"settings": {}}
    for value in ODD:
        in_body = refusal(changed(problem, ("settings", setting), value))
        in_query = refusal(json.dumps(problem).encode(), **{setting: str(value)})
        for message in (in_body, in_query):
            if message is not None or value in (-1, "x", [None]):  # which no setting takes
                assert message.startswith(f"settings.{setting}"), value


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_odd_certificate(name):
    given = {"content_type": "", "query": {}}
    _, model = prepare(given, json.dumps(EXAMPLES[name]).encode(), Limits())
    problem = json.loads(standard_form({}, model, LIMITS)[1])
    if name == "nonlinear":
        n, statuses = len(problem["variables"]), ("locally_optimal", "locally_infeasible")
        sizes = {"x": n, "z": n + len(problem["constraints"])}
    else:
        sizes = {"x": len(problem["c"])} | dict.fromkeys("sz", len(problem["b"]))
        statuses = "optimal", "infeasible", "unbounded"
    dice = random.Random(0)
    for status in statuses * 4:
        extremes = dice.sample([0, 1, -1, 1e-320, 1e160, 1e308, -1e308], 3)
        claim = {vector: dice.choices(extremes, k=size) for vector, size in sizes.items()}
        body = {"problem": problem, "certificate": claim | {"status": status}}
        verdict = json.loads(verify({}, json.dumps(body).encode(), LIMITS)[1])
        # The sum of x ≤ 1 and −x ≤ −2 is the only proof that these numbers can make.
        proof = name == status == "infeasible" and claim["z"] == [1, 1]
        assert (verdict["valid"], verdict["status"]) == (proof, status), claim
        assert proof or "do not prove" in verdict["reason"]
