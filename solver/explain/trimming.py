"""Strip the noise from a ray, as far as the checker still accepts it."""

from collections.abc import Iterator

import numpy as np

_CUTS = (1e-4, 1e-6, 1e-8, 1e-10, 1e-12)


def supports(sizes: np.ndarray) -> Iterator[np.ndarray]:
    """Masks of the largest entries, ever wider."""
    last = 0
    for cut in _CUTS:
        kept = sizes > cut * sizes.max(initial=0.0)
        if kept.sum() > last:
            last = kept.sum()
            yield kept
