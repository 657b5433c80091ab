import json

import numpy as np
import pytest

from tests.solver.formats.support import SAMPLES, answered, edited, near, refusal

T = None  # the entry that is optimized
TRIANGLE, SQUARE = [2, 1, 3, 0, 1, 4], [2, 1, 0, 1, 3, 1, 0, 1, 4]  # with determinant 18
WIDE = np.array([[1, 2, 0], [0, 1, 3]])
SINGULAR = np.linalg.svd(WIDE)[1]
SHAPE = {"row_dim": 2, "column_dim": 3}
HERMITIAN = np.array([[0, 1 + 2j, 3j], [1 - 2j, 4, 1 + 1j], [-3j, 1 - 1j, 5]])
CORNER = (HERMITIAN[0, 1:] @ np.linalg.solve(HERMITIAN[1:, 1:], HERMITIAN[1:, 0])).real
SETS = [
    ("Zeros", {}, [T, 0], "min", 0),
    ("Nonnegatives", {}, [T, 1], "min", 0),
    ("Nonpositives", {}, [T, -1], "max", 0),
    ("HyperRectangle", {"lower": [-2, 0], "upper": [7, 1e30]}, [T, 1], "max", 7),
    ("SecondOrderCone", {}, [T, 3, -4], "min", 5),
    ("RotatedSecondOrderCone", {}, [T, 2, 4], "min", 4),
    ("NormOneCone", {}, [T, 3, -4], "min", 7),
    ("NormInfinityCone", {}, [T, 3, -4], "min", 4),
    ("NormCone", {"p": 3}, [T, 3, -4], "min", 91 ** (1 / 3)),
    ("GeometricMeanCone", {}, [T, 1, 2, 4], "max", 2),
    ("DualGeometricMeanCone", {}, [T, 1, 2, 4], "min", -6),
    ("ExponentialCone", {}, [1, 2, T], "min", 2 * np.exp(0.5)),
    ("DualExponentialCone", {}, [-1, 2, T], "min", np.exp(-3)),
    ("PowerCone", {"exponent": 0.25}, [16, 1, T], "max", 2),
    ("DualPowerCone", {"exponent": 0.25}, [4, 0.75, T], "max", 2),
    ("RelativeEntropyCone", {}, [T, 1, 2, 3, 4], "min", 3 * np.log(3) + 4 * np.log(2)),
    ("DualRelativeEntropyCone", {}, [2, 1, 6, 9, T], "min", 2 * np.log(2 / 6) - 2),
    ("NormSpectralCone", SHAPE, [T, 1, 0, 2, 1, 0, 3], "min", SINGULAR[0]),
    ("NormNuclearCone", SHAPE, [T, 1, 0, 2, 1, 0, 3], "min", SINGULAR.sum()),
    ("PositiveSemidefiniteConeTriangle", {}, [T, *TRIANGLE[1:]], "min", 4 / 11),
    ("PositiveSemidefiniteConeSquare", {}, [T, *SQUARE[1:]], "min", 4 / 11),
    ("PositiveSemidefiniteConeSquare", {}, [2, T, *SQUARE[2:]], "min", 1),
    ("ScaledPositiveSemidefiniteConeTriangle", {}, [T, 2, 1, 0, 0, 1], "min", 2),
    ("HermitianPositiveSemidefiniteConeTriangle", {}, [T, 1, 4, 0, 1, 5, 2, 3, 1], "min", CORNER),
    ("LogDetConeTriangle", {}, [T, 2, *TRIANGLE], "max", 2 * np.log(18 / 8)),
    ("LogDetConeSquare", {}, [T, 1, *SQUARE], "max", np.log(18)),
    ("RootDetConeTriangle", {}, [T, *TRIANGLE], "max", 18 ** (1 / 3)),
    ("RootDetConeSquare", {}, [T, *SQUARE], "max", 18 ** (1 / 3)),
]


def document(kind, fields, entries, sense):
    term = {
        "output_index": entries.index(T) + 1,
        "scalar_term": {"coefficient": 1, "variable": "t"},
    }
    function = {
        "type": "VectorAffineFunction",
        "terms": [term],
        "constants": [e or 0 for e in entries],
    }
    given = {"type": kind, "dimension": len(entries), "side_dimension": 3} | fields
    return json.dumps(
        {
            "version": {"major": 1, "minor": 7},
            "variables": [{"name": "t"}],
            "objective": {"sense": sense, "function": {"type": "Variable", "name": "t"}},
            "constraints": [{"name": "k", "function": function, "set": given}],
        }
    )


@pytest.mark.parametrize(("kind", "fields", "entries", "sense", "best"), SETS)
def test_each_set(kind, fields, entries, sense, best):
    answer = answered(document(kind, fields, entries, sense))
    assert answer["variables"] == {"t": near(best)}
    row = answer["constraints"]["k"]
    assert row["activity"] == near([best if entry is T else entry for entry in entries])
    # To demand one more of that entry is to move t by one.
    assert row["shadow_price"][entries.index(T)] == near(1)


def test_scalar_constraints_keep_their_constants():
    answer = answered(SAMPLES["round.mof.json"])
    assert answer["variables"] == near({"t": 2.5, "x": 2, "y": 0.5})
    assert answer["constraints"]["disc"] == near({"activity": 1, "shadow_price": -0.5}, 1e-4)
    assert answer["reduced_costs"] == near({"t": 0, "x": 0, "y": 1})


def test_a_conflict_names_a_cone_once():
    text = edited(
        "round.mof.json",
        '"y"}, "set": {"type": "GreaterThan", "lower"',
        '"t"}, "set": {"type": "LessThan", "upper"',
    )
    conflict = answered(text)["conflict"]
    assert sorted(e.get("constraint", "") + e["side"] for e in conflict) == [
        "discupper",
        "sizecone",
        "upper",
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("NormOneCone", "SOS1", "constraints[0].set: the set 'SOS1' is not"),
        ('"dimension": 3', '"dimension": 3e9', "but the function has 3"),
        ("ScalarQuadraticFunction", "ScalarNonlinearFunction", "as an .nl file"),
        ("GreaterThan", "ZeroOne", "variable 'y' is binary"),
        ("GreaterThan", "Semicontinuous", "'Semicontinuous' is not supported"),
        ('"major": 1', '"major": 2', "version.major"),
    ],
)
def test_a_fault_is_named(old, new, message):
    assert message in refusal(edited("round.mof.json", old, new))
