"""Files that a person typed: read as they were meant, or else the slip is pointed out."""

import pytest

from solver import InputError
from solver.formats import read
from solver.formats.json.problem import to_json

LP = """Maximize
 obj: 3 x + 5 y
Subject To
 wood: x + 3 y <= 12
 hours: 2 x - y >= -5
Bounds
 x <= 4
End
"""
MPS = """NAME demo
OBJSENSE MAX
ROWS
 N obj
 L wood
COLUMNS
 x obj 3 wood 1
RHS
 rhs wood 12
BOUNDS
 UP b x 4
ENDATA
"""
SDPA = "1\n2\n{2, -1}\n1.0\n0 1 1 2 1\n1 1 1 1 1\n1 1 2 2 1\n1 2 1 1 1\n"


def changed(text, old, new):
    assert old in text
    return read(text.replace(old, new, 1).encode())


def cases(*rows):
    return [pytest.param(*row, id=row[2]) for row in rows]


@pytest.mark.parametrize(
    ("text", "old", "new"),
    cases(
        (LP, "Maximize", "Maximize:"),
        (LP, "Subject To", "s.t.:"),
        (LP, "Subject To", "ST :"),
        (LP, "<= 12", "≤12"),
        (LP, "- y >= -5", "−y ≥ –5"),
        (MPS, "NAME", "#title\nNAME"),
        (MPS, "COLUMNS", "# the matrix\nCOLUMNS"),
        (MPS, "ROWS", "OBJSENSE\n MAXIMIZE\nROWS"),
        (MPS, "ENDATA", " UP b x 4.0\nENDATA"),
        (SDPA, "\n2\n", "\n2 (2 blocks)\n"),
        (SDPA, "-1}", "-1} = 2 sizes"),
    ),
)
def test_read_as_meant(text, old, new):
    model = changed(text, old, new)
    assert to_json(model.problem) == to_json(read(text.encode()).problem)
    assert model.warnings == []


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    cases(
        (LP, "3 x + 5 y", "3 (x + y) + 2 y", "line 2: .* no parentheses"),
        (LP, "5 y", "5 y;", "line 2: .* ';'"),
        (LP, "3 x", ".3D+1 x", "line 2: .* a number or a sum"),
        (LP, "Bounds", "Bounds:", "line 6: .* a section or a name"),
        (MPS, "ROWS", " MIN\nROWS", "line 3: .* both MIN and MAX"),
        (MPS, "ENDATA", "ENDATA\n QUADOBJ\n x x -2", "line 13: QUADOBJ stands after"),
    ),
)
def test_refused(text, old, new, message):
    with pytest.raises(InputError, match=message):
        changed(text, old, new)


@pytest.mark.parametrize(
    ("text", "old", "new", "warning"),
    cases(
        (LP, "x <= 4", "X <= 4", "line 7: 'X' has a bound but is not used; did you mean 'x'?"),
        (LP, "5 y", "10 y/2", "line 2: 'y/2' is read as one name"),
        (LP, "5 y", "5 y - x²", "line 2: 'x²' is read as one name"),
        (LP, "2 x - y", "2 x−y", "line 5: 'x−y' is read as one name"),
        (MPS, "ENDATA", " UP b x 1\nENDATA", "line 12: 'x' has another UP bound on line 11"),
    ),
)
def test_warned_of(text, old, new, warning):
    [found] = changed(text, old, new).warnings
    assert found.startswith(warning)


def test_odd_names_stay_names():
    terms = "Paris–Lyon + f(1,2) + km/h + 3D+2x"
    text = LP.replace("x + 3 y", terms).replace("wood:", "st:\n").replace("hours", "bounds")
    model = read(text.encode())
    assert model.problem.variable_names == ("x", "y", "Paris–Lyon", "f(1,2)", "km/h", "D")
    assert model.readback["constraints"] == ["st", "bounds"]
    assert model.warnings == []
