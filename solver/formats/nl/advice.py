"""What an .nl file advises the search: starting multipliers, and the suffix `scaling_factor`."""

import numpy as np

from .tokens import Header, Tokens

_VARIABLES, _CONSTRAINTS, _OBJECTIVES, _REAL = 0, 1, 2, 4  # in a suffix's kind
_BOUND_DUALS = ("ipopt_zL_in", "ipopt_zU_in")
_WIDEST_SCALE = 1e100


class Advice:
    """An entry that is of no use, such as a factor of 0, is passed over."""

    def __init__(self, header: Header, tokens: Tokens) -> None:
        self._tokens, self._m, self._n = tokens, header.constraints, header.variables
        self._duals: np.ndarray | None = None
        self.scales: np.ndarray | None = None

    def start_z(self, maximizes: bool) -> np.ndarray | None:
        return self._duals if self._duals is None or maximizes else -self._duals

    def read_duals(self) -> None:
        self._add_duals(0, *self._entries(self._tokens.integer(), True, self._m))

    def read_suffix(self) -> None:
        tokens, m, n = self._tokens, self._m, self._n
        kind, count, name = tokens.integer(), tokens.integer(), tokens.name()
        if name in ("sos", "sosno") and count:
            tokens.fail("the model has special ordered sets, which are not supported")
        spans = {_CONSTRAINTS: (0, m), _VARIABLES: (m, n), _OBJECTIVES: (m + n, 1)}
        first, size = spans.get(kind & 3, (0, 0))
        indices, values = self._entries(count, bool(kind & _REAL), size)
        if name in _BOUND_DUALS and kind & 3 == _VARIABLES:
            self._add_duals(first, indices, values)
        elif name == "scaling_factor" and len(indices):
            if self.scales is None:
                self.scales = np.full(m + n + 1, np.nan)
            is_usable = (values > 1 / _WIDEST_SCALE) & (values < _WIDEST_SCALE)
            self.scales[first + indices] = np.where(is_usable, values, np.nan)

    def _add_duals(self, first: int, indices: np.ndarray, values: np.ndarray) -> None:
        if not len(indices):
            return
        if self._duals is None:
            self._duals = np.full(self._m + self._n, np.nan)
        places = first + indices
        self._duals[places] = np.nan_to_num(self._duals[places]) + values

    def _entries(self, count: int, is_real: bool, size: int) -> tuple[np.ndarray, np.ndarray]:
        """Of the next records, those with an index below `size` and a finite value."""
        tokens = self._tokens
        indices: list[int] = []
        values: list[float] = []
        while count > 0:
            places, numbers = tokens.pairs(count, 2**31) if is_real else ([], [])
            if not places:
                tokens.record()
                places, numbers = (
                    [min(max(tokens.integer(), -1), size)],
                    [tokens.real("n" if is_real else "l")],
                )
            indices += places
            values += numbers
            count -= len(places)
        at, found = np.array(indices, np.int64), np.array(values)
        is_kept = (at >= 0) & (at < size) & np.isfinite(found)
        return at[is_kept], found[is_kept]
