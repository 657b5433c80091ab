"""A cone known by membership tests alone, and what those tests reveal of its shape."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

Test = Callable[[np.ndarray], np.ndarray]  # points, one a row, to a boolean each

_WALKERS_PER_DIMENSION = 30
_STEPS_PER_DIMENSION = 10  # in a round, which then stretches a free direction about threefold
_SETTLED = 1.7  # a round's largest stretch; noise alone gives about 1.3
_MOST_ROUNDS = 80
_OCTAVES = 64.0  # a chord's length is sought between 2⁻⁶⁴ and 2⁶⁴
_BISECTIONS = 10


class Oracle(NamedTuple):
    """The cone's own test serves to find the dual cone. A point of the dual can stand in for it."""

    name: str
    interior: np.ndarray
    contains: Test | None
    dual_contains: Test
    dual_interior: np.ndarray | None = None


def chords(contains: Test, s: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """Each direction v, one a row, stretched about as far as s + v and s − v stay in the cone."""
    octave, stride = np.full(len(directions), -_OCTAVES), _OCTAVES
    for _ in range(_BISECTIONS):
        v = directions * np.exp2(octave + stride)[:, None]
        octave, stride = octave + stride * _both_inside(contains, s, v), stride / 2
    return directions * np.exp2(octave)[:, None]


def _both_inside(contains: Test, s: np.ndarray, v: np.ndarray) -> np.ndarray:
    inside = contains(np.concatenate((s + v, s - v)))
    return inside[: len(v)] & inside[len(v) :]


def rounding_frame(contains: Test, s: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A matrix that maps the unit ball onto roughly K ∩ (2s − K) − s.

    That body is close to the Dikin ellipsoid of any barrier. In these coordinates neither the
    cone nor its dual is thin, however the user scaled them and wherever s lies.

    Points walk at random in the body, in steps shaped like their own spread, until that stops
    growing. Chords through s would not do: if several directions are thin, nearly every chord is
    short, and the body looks round however long it is.
    """
    dim = len(s)
    shape = _WALKERS_PER_DIMENSION * dim, dim
    frame, walkers = np.eye(dim), chords(contains, s, rng.standard_normal(shape)) / 2
    for _ in range(_MOST_ROUNDS):
        # Unlike singular vectors, a Cholesky factor is the same on every processor.
        spread = np.linalg.cholesky(walkers.T @ walkers / len(walkers))
        frame, walkers = frame @ spread, np.linalg.solve(spread, walkers.T).T
        for _ in range(_STEPS_PER_DIMENSION * dim):
            moved = walkers + rng.standard_normal(shape) * (2 / np.sqrt(dim))
            walkers = np.where(_both_inside(contains, s, moved @ frame.T)[:, None], moved, walkers)
        if np.linalg.norm(walkers, 2) < _SETTLED * np.sqrt(len(walkers)):
            return frame * np.sqrt(dim + 2)
    raise FloatingPointError("a cone seems to hold a line, or to be flat at the start")
