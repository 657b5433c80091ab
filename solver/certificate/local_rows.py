"""How well a point of a nonlinear program meets each limit, at that limit's own scale."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from .local_point import ROUNDING, LocalPoint

_SMALL = 1e-2  # a variable below this may be on its way to 0
_SHARE = 1e-3  # of a row's terms: a variable with less has no say in it
_ROUNDS = 5
_AROUND = 10.0  # times the largest variable nearby: the size that the others count with
_ROUGH, _NOISE = 1e-4, 1e-14
_VAST = 1e12  # a ratio of two variables


def row_error(at: LocalPoint, limit: float) -> tuple[float, int | None]:
    """The largest relative violation, and a row that passes though it has few right digits.

    Large variables excuse a violation only by their rounding: x − y ≥ 1 is never met by x = y.
    An error that is within `limit` may be overstated.
    """
    if abs(at.x).max() > _SMALL * _VAST and _is_drowned(at):
        return 1.0, None
    excess = np.maximum(at.excess - 10 * ROUNDING * at.terms, 0)
    errors = excess / (1 + abs(at.values))
    if errors.max() > limit:
        errors = excess / (1 + abs(at.values) + at.reach(np.minimum(abs(at.x), 1.0)))
    own = np.where(excess > 0, excess / (at.terms + excess), 0.0)
    if own.max() <= limit or not errors.max() <= limit:
        return float(np.maximum(errors, own).max()), None
    own[_vanishing(at, own > limit, limit)] = 0.0
    floors = _AROUND * at.reach(np.minimum(_largest_nearby(at), 1.0))
    errors = np.maximum(errors, np.minimum(own, np.where(own > 0, excess / floors, 0.0)))
    own[excess <= _NOISE * np.minimum(floors, 1.0)] = 0.0
    return float(errors.max()), int(own.argmax()) if own.max() > max(_ROUGH, limit) else None


def _is_drowned(at: LocalPoint) -> bool:
    """Whether vast variables hide a whole limit, or all that an ordinary variable does."""
    limits = abs(np.clip(at.values, at.program.lower, at.program.upper))
    weights = np.append(np.where(at.terms > 0, 1 / at.terms, 0.0)[: at.m], 0.0)
    shares = at.evaluation.gradient(weights, gross=True) * abs(at.x)
    is_ordinary = (abs(at.x) > _SMALL) & (_VAST * abs(at.x) < _largest_nearby(at))
    is_lost = is_ordinary & (shares > 0) & (shares < 10 * ROUNDING)
    return bool(
        is_lost.any()
        or (
            (limits > _SMALL)
            & (at.excess > _SMALL * limits)
            & (at.excess < 10 * ROUNDING * at.terms)
        ).any()
    )


def _vanishing(at: LocalPoint, is_missed: np.ndarray, limit: float) -> np.ndarray:
    """The rows that hold once the small variables are 0, as x·y = 0 does and x·y = 1e-14 not.

    No relative error can be asked of those. A variable that another row needs is kept.
    """
    is_small = abs(at.x) <= _SMALL
    for _ in range(_ROUNDS):
        zeroed = LocalPoint(at.program, at.within_bounds(np.where(is_small, 0.0, at.x)), 0 * at.z)
        holds = zeroed.excess <= limit * zeroed.terms
        weights = np.where(holds | is_missed | (at.terms == 0), 0.0, 1 / at.terms)
        shares = at.evaluation.gradient(np.append(weights[: at.m], 0.0), gross=True)
        if not (is_needed := is_small & (shares * abs(at.x) > _SHARE)).any():
            break
        is_small &= ~is_needed
    return holds


def _largest_nearby(at: LocalPoint) -> np.ndarray:
    """For each variable, the largest that a chain of constraints ties it to.

    A trace of 1e-9 in a flowsheet is known no better than the flows around it.
    """
    graph, users, n = at.program.graph, at.evaluation.users, len(at.x)
    in_rows = at.evaluation.adjoints(np.append(np.ones(at.m), 0.0), gross=True)[users] != 0
    links = np.ones(in_rows.sum()), (users[in_rows], graph.arguments[in_rows])
    count, parts = connected_components(sp.coo_array(links, (len(graph.operators),) * 2), False)
    largest = np.zeros(count)
    np.maximum.at(largest, parts[:n], abs(at.x))
    return largest[parts[:n]]
