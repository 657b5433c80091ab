"""Reading a matrix's lists in pieces must give what reading them whole gives."""

import json

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from solver import InputError
from solver.formats.json import entries as json_entries
from solver.formats.json.text import parse_json
from solver.validation.limits import Limits

NUMBERS = ["0", "7", "-0.0", "1.5e-3", " 2\n", "9007199254740993", "1e308"]
ODD = ["", "true", "false", "null", '"1"', '"]"', '"1,2"', "[1]", "{}", "NaN", "1e999", "01", "1 2"]
LISTS = st.lists(st.sampled_from(NUMBERS * 12 + ODD), max_size=8).map(",".join)
SHAPES = [
    '{"A": {"rows": [%s], "cols" : [%s], "values":\n[%s]}}',
    '[{"rows": [%s], "cols": [%s], "values": [%s]}]',
    '{"rows": [%s], "rows": [%s], "cols": [], "values": [%s]}',
    '{"rows": [%s], "other": {"cols": [%s]}, "values": [%s]}',
    '{"name": "\\"rows\\": [%s]", "a\\"rows": [%s], "rows": [%s], "cols": [], "values": []}',
    '{"a": {"b": {"rows": [%s], "cols": [%s], "values": [%s]}}}',
    '{"A": {"rows": [%s], "cols": [%s], "values": [%s',
]


def outcome(text, piece):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(json_entries, "LONG", piece)
        try:
            document = parse_json(text.encode(), Limits(max_depth=3))
        except InputError as error:
            return type(error), str(error)
    written = json.dumps(document, default=np.ndarray.tolist)
    return repr(json.loads(written, parse_int=float))


@settings(derandomize=True, database=None, deadline=None, max_examples=300)
@given(st.sampled_from(SHAPES), st.tuples(LISTS, LISTS, LISTS), st.integers(1, 6))
@example(SHAPES[0], ("1,2,", "1,,2", ",1"), 1)
@example(SHAPES[0], ("1,2,", "1", "1"), 1)
@example(SHAPES[0], ("1,true", "1,false", "1"), 1)
def test_pieces_give_the_same_document_or_the_same_error(shape, lists, piece):
    assert outcome(shape % lists, piece) == outcome(shape % lists, 10**9)


def test_long_lists_become_arrays_and_lose_no_digit():
    values = np.random.default_rng(0).normal(size=30_000).tolist()
    text = json.dumps({"A": {"rows": [*range(30_000)], "cols": [1], "values": values}})
    matrix = parse_json(text.encode(), Limits())["A"]
    assert (matrix["values"].tolist(), matrix["cols"]) == (values, [1])
    assert matrix["rows"].tolist() == [*range(30_000)]
