"""The universal barrier F(s) = log ∫ exp(−sᵀy) dy over the dual cone, estimated from a sample.

−F′(s) is the mean and F″(s) the covariance of the density exp(−sᵀy). Write y = r·q with sᵀq = 1.
In d dimensions r has the Gamma(d) law, and q is uniform on that slice of the dual cone. So only
the slice needs sampling: if q has mean m and covariance C,

    F′(s) = −d·m,    F″(s) = d·mmᵀ + d(d + 1)·C.

These are the derivatives of log Σ wₖ(sᵀyₖ)⁻ᵈ, so one weighted sample serves every s nearby.
"""

import math
from typing import NamedTuple

import numpy as np


class Sample(NamedTuple):
    """The columns of basis · points are in the dual cone.

    Near an optimum F″ has a condition of 1/μ². Sums over `points`, in a basis that fits the
    slice, keep the digits that sums in the problem's own coordinates would lose.
    """

    basis: np.ndarray
    points: np.ndarray
    weights: np.ndarray
    drawn: int  # with those that the membership test refused


class Estimate(NamedTuple):
    """The errors are standard errors in the local norm; the Hessian's is in Frobenius's."""

    basis: np.ndarray  # its columns are m, then a square root of C
    gradient_error: float
    hessian_error: float
    effective: float  # the size of an unweighted sample that is as good
    drawn: int

    @property
    def gradient(self) -> np.ndarray:
        return -len(self.basis) * self.basis[:, 0]

    @property
    def root(self) -> np.ndarray:
        """G, with GGᵀ the Hessian."""
        dim = len(self.basis)
        return self.basis * np.sqrt([dim] + [dim * (dim + 1)] * (dim - 1))


def estimate(sample: Sample, s: np.ndarray) -> Estimate:
    dim = len(s)
    heights = (s @ sample.basis) @ sample.points
    if len(heights) < dim or not heights.min() > 0:
        raise FloatingPointError("the sample is too small, or reaches outside the dual cone")
    weights = sample.weights * (heights.min() / heights) ** dim
    weights /= weights.sum()
    offsets = sample.points / heights
    mean = offsets @ weights
    offsets -= mean[:, None]
    variances, axes = np.linalg.eigh((offsets * weights) @ offsets.T)
    spreads, axes = np.sqrt(variances[1:]), axes[:, 1:]  # the slice is flat along s
    if not spreads[0] > 1e-7 * spreads[-1]:
        raise FloatingPointError("too few points of the sample carry any weight")
    white = (axes / spreads).T @ offsets
    radii, squares = np.einsum("ik,ik->k", white, white), weights * weights
    of_mean = dim / (dim + 1) * float(squares @ radii)
    of_covariance = float(squares @ ((radii - 1) ** 2 + dim - 2))
    # The next sample is drawn in this basis, and the signs of eigenvectors differ by processor.
    # So turn the root to be symmetric in the old basis, which leaves no choice.
    left, _, right = np.linalg.svd(axes[1:] * spreads)
    return Estimate(
        sample.basis @ np.column_stack((mean, axes * spreads @ (left @ right).T)),
        math.sqrt(of_mean),
        math.sqrt(of_covariance + 2 * of_mean / dim),
        1 / float(squares.sum()),
        sample.drawn,
    )
