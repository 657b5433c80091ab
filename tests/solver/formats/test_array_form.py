"""The array form, written here from its description in the docs."""

import copy
import hashlib
import json
import struct

import numpy as np
import pytest

from solver import InputError
from solver.formats import read
from solver.formats.json import problem as json_problem
from solver.formats.json.problem import sha256_of, to_json
from tests.solver.formats.support import SAMPLES, parsed, refusal
from tests.stacks import EXAMPLES

TRIPLETS = {"rows": [0, 1], "cols": [0, 1], "values": [1.0, 2.0]}
PROBLEM = {"c": [1, 2], "A": TRIPLETS, "b": [1, 1], "cones": [{"type": "nonneg", "dim": 2}]}


def packed(document, *arrays, **changed):
    entries = [{"path": p, "type": a.dtype.name, "shape": a.shape} | changed for p, a in arrays]
    header = json.dumps({"document": document, "arrays": entries}).encode()
    body = b"DIKA" + struct.pack("<IQ", 1, len(header)) + header
    for _, array in arrays:
        body += bytes(-len(body) % 8) + array.tobytes()
    return body


def replaced(document, path, value):
    parent = document = copy.deepcopy(document)
    for step in path[:-1]:
        parent = parent[step]
    parent[path[-1]] = value
    return document


def paths(value, path=()):
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield [*path, key]
            yield from paths(value[key], (*path, key))


def outcome(body):
    try:
        return to_json(read(body).problem)
    except InputError as error:
        return str(error)


def assert_as_json(document, path, array):
    binary = packed(replaced(document, path, None), (path, array))
    assert outcome(binary) == outcome(json.dumps(replaced(document, path, array.tolist())).encode())


@pytest.mark.parametrize("path", [["c"], ["b"], ["A"], ["A", "rows"], ["A", "values"]])
@pytest.mark.parametrize(
    "numbers",
    [[1, 0], [1, 2], [-1, 0], [0.5, 1], [np.nan, 1], [1, np.inf], [1], [], [[1, 2], [3, 4]]],
)
def test_an_array_gives_the_problem_or_the_refusal_that_json_does(path, numbers):
    array = np.array(numbers)
    if (array.ndim == 1 and path == ["A"]) or (array.ndim == 2 and path != ["A"]):
        refusal(packed(replaced(PROBLEM, path, None), (path, array)))  # in its own words
    else:
        assert_as_json(PROBLEM, path, array)


@pytest.mark.parametrize("file", sorted(EXAMPLES.glob("*.json")), ids=lambda file: file.stem)
def test_an_array_in_any_place_is_read_or_refused_as_a_list_is(file):
    document, array = json.loads(file.read_text()), np.array([1.0, 2.0])
    for path in list(paths(document))[:60]:
        binary = outcome(packed(replaced(document, path, None), (path, array)))
        text = outcome(json.dumps(replaced(document, path, [1.0, 2.0])).encode())
        assert binary == text or type(binary) is type(text) is str


C = (["c"], np.ones(2))


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (packed({"c": None}, C)[:10], "cut short"),
        (packed({"c": None}, C)[:30], "its header needs"),
        (packed({"c": None}, C)[:-1], "arrays[0]: is cut short"),
        (packed({"c": None}, C) + b"\n", "1 bytes after its last array"),
        (packed({"c": None}, C).replace(b"DIKA\1", b"DIKA\2"), "has version 2"),
        (packed({"c": None}, C).replace(b"doc", b"d\xffc"), "not UTF-8"),
        (packed({"c": None}, C, type="object"), "arrays[0].type: unknown value"),
        (packed({"c": None}, C, shape=[10**12, 0]), "arrays[0].shape"),
        (packed({"c": None}, C, shape=[2**62, 2**62]), "cut short"),
        (packed({"c": None}, C, shape=[]), "expected [length]"),
        (packed({"c": None}, C, path=["b"]), "has no 'b' there"),
        (packed({"c": None}, C, path=[]), "must lead to a null"),
        (packed({"c": None}, C, C), "arrays[1].path: must lead to a null"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_damaged_body_is_refused_with_the_cause(body, cause):
    assert cause in refusal(body)


@pytest.mark.parametrize("name", SAMPLES)
def test_the_digest_in_pieces_is_that_of_the_whole_text(name, monkeypatch):
    monkeypatch.setattr(json_problem, "_PIECE", 2)
    problem = parsed(SAMPLES[name]).problem
    assert sha256_of(problem) == hashlib.sha256(to_json(problem)).hexdigest()
