"""Guess the rows whose slack is zero at every feasible point. A wrong guess only loses a proof."""

import numpy as np

from ...certificate.proofs.cones import triangle
from ...certificate.proofs.sides import Side
from ...problem import EXP, POW, PSD, RSOC, SOC

_FLAT = 1e-6  # in units of the margin's direction


def with_consequences(side: Side, zero: np.ndarray) -> np.ndarray:
    """These rows, and those that their cones then hold at zero too."""
    zero = zero.copy()
    for code, dual, rows, _ in side.groups if zero.any() else ():
        held = zero[rows]
        if code == PSD:
            i, j = triangle(rows.shape[1])
            held |= held[:, i == j][:, i] | held[:, i == j][:, j]
        elif code == EXP:
            held[:, 0 if dual else 1] |= held[:, 2]
        else:
            heads = 1 if code == SOC else 2
            held[:, heads:] |= held[:, :heads].any(axis=1, keepdims=True)
        zero[rows] = held
    return zero


def signed_rows(side: Side) -> np.ndarray:
    """The rows that have one sign throughout their cone, so that a zero there marks a face."""
    signed = side.nonneg.copy()
    for code, dual, rows, _ in side.groups:
        if code == PSD:
            signed[rows[:, np.equal(*triangle(rows.shape[1]))]] = True
        else:
            places = {SOC: [0], RSOC: [0, 1], POW: [0, 1], EXP: [0 if dual else 1, 2]}
            signed[rows[:, places[code]]] = True
    return signed


def exposed_rows(side: Side, slack: np.ndarray, multiplier: np.ndarray) -> np.ndarray:
    """Where no margin is possible, the multipliers of that problem show which rows prevent one."""
    slack, multiplier = np.abs(slack), np.abs(multiplier)
    return signed_rows(side) & (slack < _FLAT) & (slack < 1e-2 * multiplier)
