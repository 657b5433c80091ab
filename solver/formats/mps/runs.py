"""Runs of ordinary lines of the long MPS sections. See words.py for when a run is declined."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ...models.linear_program import view
from ..words import Names, Run, are_new, indices, reals
from .sections import BOUNDS, DROPPED, OBJECTIVE, ROW_TYPES, VALUED, MpsSections

_ROW_TYPES = {case(kind): k for k, kind in enumerate(ROW_TYPES) for case in (str, str.lower)}
_BOUNDS = {case(kind): k for k, kind in enumerate(BOUNDS) for case in (str, str.lower)}


def _rows(sections: MpsSections, run: Run) -> bool:
    if (run.counts != 2).any():
        return False
    types, names = indices(run.field(0), _ROW_TYPES), run.field(1).tolist()
    if types is None or not are_new(names, sections.rows):
        return False
    first = len(sections.types)
    sections.rows.update(zip(names, range(first, first + len(names)), strict=True))
    sections.types += types.astype(np.uint8).tobytes()
    return True


def _pairs(
    run: Run, known: Names, infinite: bool = False
) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    """For each closing pair of a name and a value: its line in the run, its index and value."""
    owners = np.arange(len(run.counts)).repeat(run.counts // 2)
    places = (run.firsts + run.counts % 2)[owners]
    places[1:] += 2 * (owners[1:] == owners[:-1])
    found, values = known.indices(run.words[places]), run.words[places + 1]
    if found is None or (numbers := reals(values, infinite=infinite)) is None:
        return None
    return owners, found, numbers


def _has_name_and_pairs(run: Run) -> bool:
    return bool(((run.counts == 3) | (run.counts == 5)).all())


def _columns(sections: MpsSections, run: Run) -> bool:
    if (sections.within_markers and not sections.marked) or not _has_name_and_pairs(run):
        return False
    if (pairs := _pairs(run, sections.row_names)) is None:
        return False
    (owners, rows, values), names = pairs, run.field(0)
    changes = np.r_[True, names[1:] != names[:-1]]
    cols = sections.program.columns_of(names[changes].tolist())[changes.cumsum() - 1][owners]
    sections.latest_column = names[-1]
    if sections.within_markers:
        sections.marked.update(cols.tolist())
    for entries, kept in ((sections.costs, rows == OBJECTIVE), (sections.coefficients, rows >= 0)):
        entries.extend_at(run.numbers[owners[kept]], rows[kept], cols[kept], values[kept])
    return True


def _in_first_set(sections: MpsSections, section: str, names: np.ndarray) -> bool:
    if sections.latest_sets.get(section, "") != sections.sets.get(section, ""):
        return False
    if not len(names):
        return True
    if (names != sections.sets.get(section, names[0])).any():
        return False
    sections.sets[section] = sections.latest_sets[section] = names[0]
    return True


def _vector(section: str, sections: MpsSections, run: Run) -> bool:
    if run.counts.max() > 5 or (pairs := _pairs(run, sections.row_names, infinite=True)) is None:
        return False
    _, rows, values = pairs
    places, given = rows[rows != DROPPED] + 1, view(sections.vector(section))
    is_new = np.isnan(given[places]).all() and np.diff(np.sort(places)).all()
    if np.isinf(values[rows == OBJECTIVE]).any() or not is_new:
        return False
    if not _in_first_set(sections, section, run.field(0)[run.counts % 2 == 1]):
        return False
    given[places] = values[rows != DROPPED]
    return True


def _bounds(sections: MpsSections, run: Run) -> bool:
    if (kinds := indices(run.field(0), _BOUNDS)) is None:
        return False
    valued = kinds < len(VALUED)
    if ((run.counts < 2 + valued) | (run.counts > 4)).any():
        return False
    has_set = run.counts > 2 + valued
    cols = indices(run.field(1 + has_set), sections.program.variables)
    given = reals(run.field(run.counts - 1)[valued], infinite=True)
    if cols is None or given is None:
        return False
    if not _in_first_set(sections, "BOUNDS", run.field(1)[has_set]):
        return False
    values = np.full(len(cols), math.inf)
    values[valued] = given
    sections.bounds.extend_at(run.numbers, kinds, cols, values)
    return True


def _quadratic(whole: bool, sections: MpsSections, run: Run) -> bool:
    if not _has_name_and_pairs(run) or (entries := sections.quadratic_entries(whole)) is None:
        return False
    variables = sections.variable_names
    firsts, pairs = variables.indices(run.field(0)), _pairs(run, variables)
    if firsts is None or pairs is None:
        return False
    owners, j, values = pairs
    i, lines = firsts[owners], run.numbers[owners]
    if whole:
        entries.extend_at(lines, i, j, values)
    else:
        entries.extend_at(lines, np.minimum(i, j), np.maximum(i, j), values)
    return True


# A section that is missing here is read line by line.
RUN_TAKERS: dict[str, Callable[[MpsSections, Run], bool]] = {
    "ROWS": _rows,
    "COLUMNS": _columns,
    "RHS": partial(_vector, "RHS"),
    "RANGES": partial(_vector, "RANGES"),
    "BOUNDS": _bounds,
    "QUADOBJ": partial(_quadratic, False),
    "QSECTION": partial(_quadratic, False),
    "QMATRIX": partial(_quadratic, True),
    "QCMATRIX": partial(_quadratic, True),
}
