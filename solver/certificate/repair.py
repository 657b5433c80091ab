"""Looks for a cleaner ray beside a noisy one. Nothing here is trusted: each guess is judged."""

from collections.abc import Callable, Iterator

import numpy as np
import scipy.sparse as sp

from .products import dot, norm

# Each search starts from the entries above a share of the largest, and makes so many guesses.
_SEARCHES = ((0.0, 6), (1e-4, 2))
_MOST_STEPS = 150


def cleaner_rays(
    M: sp.csr_array, ray: np.ndarray, misfits: Callable[[np.ndarray], np.ndarray]
) -> Iterator[np.ndarray]:
    """Guesses at a y with My = 0, each by the least relative change to the entries of the last.

    An entry that has to lose most of its size was noise. It becomes zero, and so do the `misfits`
    that this leaves outside their cones.
    """
    squares = M.power(2)
    for share, guesses in _SEARCHES:
        guess = np.where(np.abs(ray) > share * norm(ray), ray, 0.0)
        for _ in range(guesses):
            sizes = np.sqrt(squares @ guess**2)
            weight = np.divide(1, sizes, out=np.zeros(len(sizes)), where=sizes > 0)
            factor = _nearest_null_vector(M, weight, guess)
            guess = np.where(factor > 0.1, guess * factor, 0.0)
            guess[misfits(guess)] = 0.0
            if not guess.any():
                break
            yield guess


def _nearest_null_vector(M: sp.csr_array, weight: np.ndarray, ray: np.ndarray) -> np.ndarray:
    """The f nearest to all ones with diag(weight)·M·diag(ray)·f = 0, by conjugate gradients."""
    transposed = M.T
    factor, direction = np.ones(len(ray)), np.zeros(len(ray))
    residual = weight * (M @ ray)
    previous = np.inf
    for _ in range(_MOST_STEPS):
        gradient = ray * (transposed @ (weight * residual))
        size = dot(gradient, gradient)
        if not size > 1e-28:
            break
        direction = gradient + size / previous * direction
        image = weight * (M @ (ray * direction))
        step = size / dot(image, image)
        factor -= step * direction
        residual -= step * image
        previous = size
    return factor
