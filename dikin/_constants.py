"""The constants of rotated cones, without the rounding that CVXPY gave them.

CVXPY adds up the constants of u + v and u − v in doubles, so a u of 1e10 takes digits from a v of
1e3. Its expressions still have both, and are summed here with the rounding errors kept.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp
from cvxpy import Variable

_LOPSIDED = 1e-4  # a side this far below the other keeps twelve digits
_ROUNDING = 2.0**-53
_SAME = 1e-12
# These move entries or change their signs, and so round nothing.
_EXACT = frozenset(
    ("NegExpression", "Promote", "broadcast_to", "reshape", "transpose", "index", "special_index",
     "Hstack", "Vstack", "Concatenate")
)  # fmt: skip


def lost_digits(
    constraints: list[Any], b: np.ndarray, heads: np.ndarray, partners: np.ndarray, first: int
) -> tuple[np.ndarray, np.ndarray] | None:
    """What b lacks, and a bound on what it may still lack. None if no cone is lopsided.

    `constraints` are the second-order ones, whose rows begin at `first`.
    """
    if not len(heads):
        return None
    sides = np.abs([b[heads] + b[partners], b[heads] - b[partners]]) / 2
    small, large = sides.min(axis=0), sides.max(axis=0)
    # Every square has the sides 1 and 0.
    is_lopsided = (small < _LOPSIDED * large) & ((small > 0) | (large > 1))
    if not is_lopsided.any():
        return None
    rows = np.r_[heads[is_lopsided], partners[is_lopsided]]
    starts = np.cumsum([first, *(constraint.size for constraint in constraints)])
    lost, doubt = np.zeros(len(b)), np.zeros(len(b))
    doubt[rows] = _ROUNDING * np.abs(b[rows])
    for k in np.unique(starts.searchsorted(rows, side="right") - 1):
        own = slice(starts[k], starts[k + 1])
        t, X = (_summed(argument) for argument in constraints[k].args)
        high, low, known = (
            np.vstack([np.ravel(a), np.reshape(c, (-1, np.size(a)), order="F")]).ravel("F")
            for a, c in zip(t, X, strict=True)
        )
        found = (doubt[own] > 0) & (known != 0) & (abs(high - b[own]) <= _SAME * abs(b[own]))
        lost[own][found], doubt[own][found] = (high - b[own] + low)[found], 0.0
    return lost, doubt


def _summed(expression: Any) -> tuple[Any, Any, Any]:
    """Its constant as two doubles, and a third array that is 0 where it may have been rounded.

    A term of a sum belongs to one side, so its own rounding costs the other nothing.
    """
    kind, shape = type(expression).__name__, expression.shape
    if kind in _EXACT:
        parts = zip(*map(_summed, expression.args), strict=True)
        high, low, known = (np.reshape(expression.numeric(list(part)), shape) for part in parts)
        return high, low, known
    if kind != "AddExpression":
        value = _dense(_at_zero(expression), shape)
        return value, np.zeros(shape), np.full(shape, float(not expression.args))
    high, low = np.zeros(shape), np.zeros(shape)
    for term, rest, _ in map(_summed, expression.args):
        total = high + term  # Knuth's two-sum
        part = total - high
        high, low = total, low + rest + ((high - (total - part)) + (term - part))
    return high, low, np.ones(shape)


def _at_zero(expression: Any) -> Any:
    if isinstance(expression, Variable):
        return np.zeros(expression.shape)
    if not expression.variables():
        return expression.value
    return expression.numeric([_at_zero(argument) for argument in expression.args])


def _dense(value: Any, shape: tuple[int, ...]) -> np.ndarray:
    return np.asarray(value.toarray() if sp.issparse(value) else value, float).reshape(shape)
