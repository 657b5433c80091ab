import gzip
import math
import re
import struct

import numpy as np
import pytest

from solver import InputError
from solver.certificate.evaluator import Evaluation
from solver.formats import read
from solver.formats.binary import dump_model, load_model
from solver.formats.json.problem import to_json
from tests.solver.nonlinear.models import solved

HEADER = """g3 1 1 0\t# problem ring
 2 2 1 1 0\t# vars, constraints, objectives, ranges, eqns
 1 1
 0 0
 2 2 2
 0 0 {arithmetic} 1
 0 0 0 0 0
 4 2
 0 0
 1 0 0 0 0
"""
# Maximize x + log(v) with v = 2y + x·x, 1 ≤ x² + y² ≤ 2 and x − y = 0. Floats are written as such.
RECORDS = [
    ("S", 4, 1, "scale"), ("", 0, 2.0),
    ("V", 2, 1, 0), ("", 1, 2.0), ("o", 2), ("v", 0), ("v", 0),
    ("C", 0), ("o", 54), ("", 3), ("o", 5), ("v", 0), ("n", 2.0),
    ("o", 5), ("v", 1), ("l", 2), ("n", 0.0),
    ("C", 1), ("n", 0.0),
    ("O", 0, 1), ("o", 43), ("v", 2),
    ("d", 1), ("", 0, 0.5),
    ("x", 1), ("", 1, 3.0),
    ("r",), ("0", 1.0, 2.0), ("4", 0.0),
    ("b",), ("2", 0.0), ("3",),
    ("k", 1), ("", 2),
    ("J", 0, 2), ("", 0, 0.0), ("", 1, 0.0),
    ("J", 1, 2), ("", 0, 1.0), ("", 1, -1.0),
    ("G", 0, 2), ("", 0, 1.0), ("", 1, 0.0),
]  # fmt: skip


def text(records=RECORDS):
    lines = (key + " " * key.isdigit() + " ".join(map(str, rest)) for key, *rest in records)
    return HEADER.format(arithmetic=0) + "\n".join(lines) + "\n"


def binary(order):
    def packed(value):
        if isinstance(value, str):
            return packed(len(value)) + value.encode()
        return struct.pack(order + ("d" if isinstance(value, float) else "i"), value)

    header = "b" + HEADER.format(arithmetic=1 if order == "<" else 2)[1:]
    return header.encode() + b"".join(k.encode() + b"".join(map(packed, r)) for k, *r in RECORDS)


def test_a_model_with_every_segment():
    model = read(text().encode())
    result = solved(model)
    assert result.objective == pytest.approx(1 + math.log(3))
    answer = model.answer(result)
    assert answer["variables"] == pytest.approx({"_svar[1]": 1, "_svar[2]": 1})
    prices = [row["shadow_price"] for row in answer["constraints"].values()]
    assert prices == pytest.approx([7 / 12, 1 / 2])
    assert model.problem.name == "ring"


@pytest.mark.parametrize(
    "data",
    [
        binary("<"),
        binary(">"),
        gzip.compress(binary("<")),
        text().replace("\n", "\r\n").encode("utf-8-sig"),
        text().replace("v0\n", "v0\t#x\n").encode("utf-16"),
        text().rstrip().encode(),
    ],
    ids=range(6),
)
def test_every_way_to_save_it_gives_the_same_program(data):
    assert to_json(read(data).problem) == to_json(read(text().encode()).problem)


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("o1 v0 v1", 9), ("o4 v0 v1", 1), ("o55 v0 v1", -3), ("o6 v1 v0", 0), ("o6 v0 v1", 9),
        ("o11 3 v0 v1 n0", -2), ("o12 2 v0 v1", 7), ("o13 o3 v0 v1", -4), ("o14 o3 v0 v1", -3),
        ("o15 v1", 2), ("o16 v0", -7), ("o42 o0 v0 s3", 1), ("o48 v0 v0", math.pi / 4),
        ("o35 o22 v0 v1 n1 n2", 2), ("o35 o23 v0 v0 n1 n2", 1), ("o35 o29 v0 v1 n1 n2", 1),
        ("o35 o21 o28 v0 v1 o30 v0 v0 n1 n2", 2), ("o35 o20 o24 v0 v1 o34 n0 n1 n2", 1),
        ("o35 o70 2 v0 n0 n1 n2", 2), ("o35 o71 2 v0 n0 n1 n2", 1),
        ("o77 v1", 4), ("o78 n2 v1", 0.25),
        ("o64 3 n-1 n-1 n2 n3 n5 v0", 26), ("o64 3 n-1 n-1 n2 n3 n5 v1", -1),
        ("o35 n1 v0 o43 n-1", 7),
    ],
)  # fmt: skip
@pytest.mark.filterwarnings("ignore:invalid value")
def test_operators(expression, value):
    graph = read(text().replace("o43\nv2", expression.replace(" ", "\n")).encode()).problem.graph
    assert Evaluation(graph, [7.0, -2.0]).values[graph.roots[-1]] == pytest.approx(value + 7)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (" 0 0 0 0 0\n", " 1 2 0 0 0\n", "line 7: the model has integer or binary variables (3)"),
        (" 1 1\n", " 1 1 1 0 0 0\n", "line 3: the model has complementarity constraints"),
        (" 0 0 0 1\n", " 0 2 0 1\n", "line 6: the model has imported functions"),
        ("scale", "sosno", "special ordered sets"),
        ("o43", "o74", "line 31: the operator o74 (alldiff) is not supported"),
        ("v2", "v3", "line 32: there is no variable 3"),
        ("C1", "C0", "constraint 0 has this segment twice"),
        ("n2.0", "n2,0", "line 23: expected a number"),
        (" 2 2 1", " 2000000 2 1", "too short for so many variables"),
    ],
)
def test_faults_are_named(old, new, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(text().replace(old, new, 1).encode())


def test_a_file_that_is_cut_anywhere_is_refused():
    for whole in (text().encode()[: -len(".0\n")], binary("<")):
        for end in range(len(whole)):
            with pytest.raises(InputError):
                read(whole[:end])


def test_a_cut_in_the_last_number_is_warned_of():
    assert read(text().encode()).warnings == []
    assert len(read(text()[:-2].encode()).warnings) == 1


def test_pyomos_word_for_no_name_is_none():
    assert read(text().replace("ring", "unknown").encode()).problem.name is None


def test_a_variable_is_defined_once():
    for index in (1, 2):
        with pytest.raises(InputError, match=f"variable {index} is already defined"):
            read(text([*RECORDS, ("V", index, 0, 0), ("n", 1.0)]).encode())


def objective_at(x, *records):
    """With these records for the objective's nonlinear part; its linear part is x."""
    first, last = RECORDS.index(("O", 0, 1)) + 1, RECORDS.index(("d", 1))
    graph = read(text([*RECORDS[:first], *records, *RECORDS[last:]]).encode()).problem.graph
    at = Evaluation(graph, np.array([x, 1.0]))
    return at.values[graph.roots[-1]] - x, at.gradient(np.array([0, 0, 1.0]))[0] - 1


@pytest.mark.parametrize(
    ("records", "x", "value", "slope"),
    [
        ([("o", 79), ("v", 0)], 0, 0.5, 0.25),
        ([("o", 79), ("v", 0)], -math.log(4), 0.2, 0.16),
        ([("o", 79), ("v", 0)], math.log(4), 0.8, 0.16),
        ([("o", 79), ("v", 0)], -1000, 0, 0),
        ([("o", 80), ("v", 0), ("n", 1.5)], -4, -8, 3),
        ([("o", 80), ("v", 0), ("n", 1.5)], 4, 8, 3),
        ([("o", 11), ("", 2), ("v", 0), ("n", "Inf")], 3, 3, 1),
        ([("o", 12), ("", 2), ("n", "-Inf"), ("v", 0)], 3, 3, 1),
        ([("o", 35), ("o", 22), ("v", 0), ("n", "Inf"), ("n", 7), ("n", 9)], 3, 7, 0),
    ],
)
def test_logistic_signed_power_and_infinite_constants(records, x, value, slope):
    assert objective_at(x, *records) == pytest.approx((value, slope))


def test_an_infinite_constant_is_refused_where_it_would_be_a_value():
    for records in ([("o", 0), ("v", 0)], [("o", 12), ("", 2), ("v", 0)]):
        with pytest.raises(InputError, match=r"line \d+: expected a finite number"):
            objective_at(1, *records, ("n", "Inf"))


def test_headers_with_other_letters():
    short = re.sub(rb"o(.)\0\0\0", b"o\\1\0", binary("<"), flags=re.DOTALL)
    for data in (b"G" + text().encode()[1:], b"B" + binary("<")[1:], b"z" + short[1:]):
        assert to_json(read(data).problem) == to_json(read(text().encode()).problem)


def test_scales_and_starting_duals_are_read_and_stored():
    suffixes = [("S", 4, 2, "scaling_factor"), ("", 0, -1.0), ("", 1, 8.0)]
    suffixes += [
        ("S", 2, 1, "scaling_factor"),
        ("", 0, 3),
        ("S", 4, 1, "ipopt_zL_in"),
        ("", 0, -2.0),
    ]
    program = load_model(dump_model(read(text(suffixes + RECORDS).encode()))).problem
    np.testing.assert_equal(program.scales, [np.nan, np.nan, np.nan, 8, 3])
    np.testing.assert_equal(program.start_z, [0.5, np.nan, -2, np.nan])
