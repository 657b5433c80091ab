"""The orthant, and the cone ‖x‖∞ ≤ t with its universal barrier and its dual ‖y‖₁ ≤ u."""

import numpy as np


def positive(v):
    return (v > 0).all(axis=1)


def in_box(v):
    return np.abs(v[:, :-1]).max(axis=1) < v[:, -1]


def in_diamond(v):
    return np.abs(v[:, :-1]).sum(axis=1) < v[:, -1]


def _facets(dim):
    """F = −Σ log(t ± xᵢ) + (n − 1) log t, as weights on the logarithms of linear forms."""
    n = dim - 1
    forms = np.c_[np.r_[np.eye(n), -np.eye(n), np.zeros((1, n))], np.ones(2 * n + 1)]
    return forms, np.r_[np.ones(2 * n), 1 - n]


def box_gradient(v):
    forms, weights = _facets(v.shape[1])
    return -(weights / (v @ forms.T)) @ forms


def box_hessian(v):
    forms, weights = _facets(v.shape[1])
    return np.einsum("kf,fi,fj->kij", weights / (v @ forms.T) ** 2, forms, forms)
