"""A cone known by membership tests alone, and what those tests reveal of its shape."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

Test = Callable[[np.ndarray], np.ndarray]  # points, one a row, to a boolean each

_DIRECTIONS_PER_DIMENSION = 30
_MOST_ROUNDS = 40
_OCTAVES = 64.0  # a chord's length is sought between 2⁻⁶⁴ and 2⁶⁴
_BISECTIONS = 10
_ROUND_ENOUGH = 3.0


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
        inside = contains(np.concatenate((s + v, s - v))).reshape(2, -1).all(axis=0)
        octave, stride = octave + stride * inside, stride / 2
    return directions * np.exp2(octave)[:, None]


def rounding_frame(contains: Test, s: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A matrix that maps the unit ball onto roughly K ∩ (2s − K) − s.

    That body is close to the Dikin ellipsoid of any barrier. In these coordinates neither the
    cone nor its dual is thin, however the user scaled them and wherever s lies.
    """
    dim = len(s)
    frame, count = np.eye(dim), _DIRECTIONS_PER_DIMENSION * dim
    for _ in range(_MOST_ROUNDS):
        ends = chords(contains, s, rng.standard_normal((count, dim)) @ frame.T)
        _, lengths, axes = np.linalg.svd(np.linalg.solve(frame, ends.T).T, full_matrices=False)
        frame = frame @ axes.T * (lengths * np.sqrt(dim / count))
        if lengths[0] < _ROUND_ENOUGH * lengths[-1]:
            return frame
    raise FloatingPointError("a cone seems to hold a line, or to be flat at the start")
