"""Membership of the curved cones. One without a line in `GEOMETRY` is judged by its barrier.

`shortfall(batch, v, dual, slack, floor)` gives one figure a block, positive if the block is outside
its cone even when each entry may move by `slack` times its own size. With `floor` 1 the figure is
a distance, to hold against a tolerance. With `floor` 0 only its sign counts, and that sign does
not depend on the block's scale.

`blame(batch, v, dual)` marks the entries that a block outside its cone gives up first, when noise
is stripped from a ray. A block with no nonzero entry marked is given up whole.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..problem import CONE_TYPES, Cone
from . import basic_cones, ellipsoid, hyperbolic, semidefinite, spectral, structured
from .vectors import plain


class Batch(NamedTuple):
    """Blocks of one kind. Vectors passed beside it hold `rows` alone."""

    geometry: "Geometry"
    dual: bool
    rows: np.ndarray
    heads: np.ndarray  # where each block starts among `rows`
    dim: np.ndarray
    alpha: np.ndarray
    cone: Cone  # the first; if it is of the catalog, all are alike


def _blame_nothing(batch: Batch, v: np.ndarray, dual: bool) -> np.ndarray:
    return np.zeros(len(v), dtype=bool)


class Geometry(NamedTuple):
    shortfall: Callable[[Batch, np.ndarray, bool, float, float], np.ndarray]
    blame: Callable[[Batch, np.ndarray, bool], np.ndarray] = _blame_nothing
    ragged: bool = False  # one batch may hold blocks of different sizes
    share: float = 1e-6  # how much of its block's largest scale a row's residual may use
    entrywise: bool = True  # whether `shortfall` heeds `slack`, also a negative one
    compiled: bool = False  # whether `basic_cones.outside` measures it in full


def _tail(batch: Batch, skipped: int) -> np.ndarray:
    tail = np.ones(len(batch.rows), dtype=bool)
    for offset in range(skipped):
        tail[batch.heads + offset] = False
    return tail


def _basic(batch: Batch, v: np.ndarray, dual: bool, slack: float, floor: float) -> np.ndarray:
    code, blocks = CONE_TYPES.index(batch.cone.type), (batch.heads, batch.dim, batch.alpha)
    return basic_cones.shortfalls(code, plain(v), *blocks, bool(dual), float(slack), float(floor))


def _soc_blame(batch: Batch, v: np.ndarray, dual: bool) -> np.ndarray:
    return _tail(batch, 1)


def _rsoc_blame(batch: Batch, v: np.ndarray, dual: bool) -> np.ndarray:
    return _tail(batch, 2) | (v < 0)


def _psd(batch: Batch, v: np.ndarray, dual: bool, slack: float, floor: float) -> np.ndarray:
    return semidefinite.shortfall(v.reshape(len(batch.dim), -1), slack, floor)


def _psd_blame(batch: Batch, v: np.ndarray, dual: bool) -> np.ndarray:
    return semidefinite.blame(v.reshape(len(batch.dim), -1)).ravel()


def _exp_blame(batch: Batch, v: np.ndarray, dual: bool) -> np.ndarray:
    """Fall back on the flat face: x ≤ 0, y = 0, z ≥ 0, or u = 0, v ≥ 0, w ≥ 0 for the dual."""
    first, second, third = v.reshape(-1, 3).T
    if dual:
        return np.column_stack((first != 0, second < 0, third < 0)).ravel()
    return np.column_stack((first > 0, second != 0, third < 0)).ravel()


def _of_copies(
    shortfall: Callable[[Cone, np.ndarray, bool, float], np.ndarray],
    blame: Callable[[Cone, np.ndarray, bool], np.ndarray] | None = None,
    share: float = 1e-6,
) -> Geometry:
    """The geometry of a cone whose functions take finite blocks as the rows of an array."""

    def measure(batch: Batch, v: np.ndarray, dual: bool, slack: float, floor: float) -> np.ndarray:
        if not np.isfinite(v).all():
            return np.full(len(batch.dim), np.inf)
        return shortfall(batch.cone, v.reshape(len(batch.dim), -1), dual, slack)

    def mark(batch: Batch, v: np.ndarray, dual: bool) -> np.ndarray:
        if blame is None:
            return _blame_nothing(batch, v, dual)
        return blame(batch.cone, v.reshape(len(batch.dim), -1), dual).ravel()

    return Geometry(measure, mark, share=share)


def _of_matrices(
    shortfall: Callable[[np.ndarray, bool, float, float], np.ndarray],
    blame: Callable[[np.ndarray, bool], np.ndarray],
    share: float = 1e-6,
) -> Geometry:
    """The same for functions that heed `floor`, and need no more of the cone than its size."""
    return Geometry(
        lambda batch, v, *rest: shortfall(v.reshape(len(batch.dim), -1), *rest),
        lambda batch, v, dual: blame(v.reshape(len(batch.dim), -1), dual).ravel(),
        share=share,
    )


GEOMETRY = {
    "soc": Geometry(_basic, _soc_blame, ragged=True, share=1.0, compiled=True),
    "rsoc": Geometry(_basic, _rsoc_blame, ragged=True, compiled=True),
    "psd": Geometry(_psd, _psd_blame, share=1.0),
    "exp": Geometry(_basic, _exp_blame, compiled=True),
    "pow": Geometry(_basic, _rsoc_blame, compiled=True),
    "genpow": _of_copies(structured.genpow, structured.genpow_blame),
    "lp": _of_copies(structured.lp, structured.lp_blame),
    "geometric": _of_copies(structured.geometric, structured.geometric_blame),
    "matrix_norm": _of_copies(structured.matrix_norm, structured.norm_blame, share=1.0),
    "l1": _of_copies(structured.l1, structured.norm_blame),
    "linf": _of_copies(structured.linf, structured.norm_blame),
    "hermitian": _of_matrices(spectral.hermitian, spectral.hermitian_blame, share=1.0),
    "logdet": _of_matrices(spectral.logdet, spectral.logdet_blame),
    "hyperbolic": _of_copies(hyperbolic.shortfall)._replace(entrywise=False),
}
BY_BARRIER = _of_copies(ellipsoid.shortfall)._replace(entrywise=False)
