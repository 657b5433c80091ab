"""Damaged input gives a model or an `InputError`, and nothing else."""

import json
import random
import re

import pytest

from fuzz.invariant import check
from tests.solver.formats.support import SAMPLES

pytestmark = pytest.mark.filterwarnings("error")

WORDS = ["", "0", "-1", "2", "3", "0.5", "1e308", "-1e308", "1e-320", "1e999", "1e19", "nan", "inf"]
WORDS += ["9" * 30, "\n", "*", "$", "[", "]", ":", "é", "²", "'MARKER'", "QUADOBJ", "QR", "EXP"]
VALUES = [None, True, 0, -1, 3, 0.5, 1e308, -1e308, 10**400, float("nan"), float("inf"), "", "inf"]
VALUES += ["x", "\ud800", "exp", [], {}, [[]], [{}], [[1], [2]], [1, [2]], {"x": 1}, ["x", "y"]]


@pytest.mark.parametrize("name", SAMPLES)
def test_changed_words_and_lines(name):
    rng, accepted = random.Random(name), 0
    for _ in range(400):
        pieces = re.split(rng.choice([r"(\s+)", r"([\w.]+)", r"(\n)"]), SAMPLES[name])
        for _ in range(rng.randint(1, 3)):
            pieces[rng.randrange(len(pieces))] = rng.choice(rng.choice([WORDS, pieces]))
        accepted += check("".join(pieces).encode())
    assert 0 < accepted < 400


def _places(value):
    if isinstance(value, dict | list):
        for key in list(value) if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from _places(value[key])


@pytest.mark.parametrize("name", ["cones.json", "plant.json"])
def test_any_value_at_any_place(name):
    document, outcomes = json.loads(SAMPLES[name]), set()
    for holder, key in list(_places(document)):
        original = holder[key]
        for holder[key] in VALUES:
            outcomes.add(check(json.dumps(document).encode()))
        holder[key] = original
    assert outcomes == {True, False}


def test_random_bytes():
    rng = random.Random(0)
    for start in (b"", b"\x1f\x8b\x08", b"\xff\xfe", b"{", b"NAME\n", b"1\n", b"VER\n", b"min\n"):
        assert not any(check(start + rng.randbytes(rng.randrange(40))) for _ in range(200))
