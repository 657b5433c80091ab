"""Membership of the catalog's cones that have a formula on both sides.

Each function takes the cone, its blocks as the rows of `v`, and `dual` and `slack` as in
`membership`. Its figure bounds the distance to the cone, and scales with the block.
"""

import numpy as np

from ..problem import Cone


def genpow(cone: Cone, v: np.ndarray, dual: bool, slack: float) -> np.ndarray:
    alpha = np.array(cone.alpha) / sum(cone.parameter("alpha"))
    x, u = v[:, : len(alpha)], v[:, len(alpha) :]
    mean = np.prod((np.maximum(x, 0) / (alpha if dual else 1)) ** alpha, axis=1)
    return np.maximum(-x.min(axis=1), np.hypot.reduce(u, axis=1, initial=0) - (1 + slack) * mean)


def genpow_blame(cone: Cone, v: np.ndarray, dual: bool) -> np.ndarray:
    return (np.arange(cone.dim) >= len(cone.parameter("alpha"))) | (v < 0)


def lp(cone: Cone, v: np.ndarray, dual: bool, slack: float) -> np.ndarray:
    """The way in is to raise κ or to clear x, whichever is shorter."""
    p, x, theta, kappa = np.array(cone.parameter("p")), np.abs(v[:, :-2]), v[:, -2], v[:, -1]
    if dual:
        p, theta, kappa = p / (p - 1), kappa, theta
    ratio = x / (1 + slack) / np.where(theta > 0, theta, 0.0)[:, None]
    excess = np.where(x == 0, 0.0, x * ratio ** (p - 1) / p).sum(axis=1) - (1 + slack) * kappa
    return np.maximum(-np.minimum(theta, kappa), np.minimum(excess, x.max(axis=1, initial=0)))


def lp_blame(cone: Cone, v: np.ndarray, dual: bool) -> np.ndarray:
    return (np.arange(cone.dim) < cone.dim - 2) | (v < 0)


def geometric(cone: Cone, v: np.ndarray, dual: bool, slack: float) -> np.ndarray:
    """The dominant term of each sum goes through log1p, where nothing cancels."""
    x, theta = np.sort(v[:, :-1], axis=1), v[:, -1]
    if dual:
        rest, top = np.maximum(x[:, :-1], 0), np.maximum(x[:, -1], 0)
        others = rest.sum(axis=1)
        logs = np.log(top + others)[:, None] - np.log(rest)
        entropy = np.where(rest > 0, rest * logs, 0.0).sum(axis=1)
        entropy += np.where(top > 0, top * np.log1p(others / top), 0.0)
        return np.maximum(-x[:, 0], -theta - (1 + slack) * entropy)
    x = x + slack * np.abs(x)
    others = np.exp((x[:, :1] - x[:, 1:]) / theta[:, None]).sum(axis=1)
    return np.maximum(-theta, np.where(theta > 0, theta * np.log1p(others), 0.0) - x[:, 0])


def geometric_blame(cone: Cone, v: np.ndarray, dual: bool) -> np.ndarray:
    return (np.arange(cone.dim) == cone.dim - 1) & (not dual) | (v < 0)


def matrix_norm(cone: Cone, v: np.ndarray, dual: bool, slack: float) -> np.ndarray:
    p, q = cone.parameter("shape")
    values = np.linalg.svd(v[:, 1:].reshape(-1, q, p), compute_uv=False)
    return (values.sum(axis=1) if dual else values[:, 0]) - (1 + slack) * v[:, 0]


def linf(cone: Cone, v: np.ndarray, dual: bool, slack: float) -> np.ndarray:
    sizes = np.abs(v[:, 1:])
    return (sizes.sum(axis=1) if dual else sizes.max(axis=1, initial=0)) - (1 + slack) * v[:, 0]


def l1(cone: Cone, v: np.ndarray, dual: bool, slack: float) -> np.ndarray:
    return linf(cone, v, not dual, slack)


def norm_blame(cone: Cone, v: np.ndarray, dual: bool) -> np.ndarray:
    return np.broadcast_to(np.arange(cone.dim) > 0, v.shape)
