"""The nodes of a graph that are affine, as rows of coefficients."""

from itertools import pairwise

import numpy as np
import scipy.sparse as sp

from ...program import SUM, NonlinearProgram

_ROUNDING = 1e-15


class AffineForms:
    """A row has an entry for each variable and then the constant, which has the fixed ones."""

    def __init__(self, program: NonlinearProgram, low: np.ndarray, high: np.ndarray) -> None:
        graph, n = program.graph, len(low)
        count = len(graph.operators)
        self.users = np.arange(count).repeat(np.diff(graph.starts))
        self.is_affine = (np.arange(count) < n) | (graph.operators == SUM)
        for first, end in pairwise(graph.starts[graph.runs].tolist()):
            is_curved = ~self.is_affine[graph.arguments[first:end]]
            self.is_affine[self.users[first:end][is_curved]] = False
        self._step = sp.csr_array((graph.weights, graph.arguments, graph.starts), (count, count))
        own, columns = graph.constants.copy(), np.full(count, n)
        own[:n] = np.where(low == high, low, 1.0)
        columns[:n] = np.where(low == high, n, np.arange(n))
        self._own = sp.csr_array((own, columns, np.arange(count + 1)), (count, n + 1))

    def rows(self, nodes: np.ndarray) -> sp.csr_array:
        """Of these nodes, which must be affine."""
        shape = (len(nodes), len(self.is_affine))
        paths = sp.csr_array((np.ones(len(nodes)), nodes, np.arange(len(nodes) + 1)), shape)
        rows = paths @ self._own
        while (paths := paths @ self._step).nnz:
            rows = rows + paths @ self._own
        rows.eliminate_zeros()
        return rows

    def ratios(self, u: np.ndarray, v: np.ndarray, constants: bool = True) -> np.ndarray:
        """The k in u = k·v for each pair of nodes, or 0. The `constants` may be left aside."""
        found, pairs = np.zeros(len(u)), np.flatnonzero(self.is_affine[u] & self.is_affine[v])
        if not len(pairs):
            return found
        U, V = (self.rows(each[pairs])[:, : None if constants else -1] for each in (u, v))
        k = np.nan_to_num(_leading(U) / _leading(V), posinf=0, neginf=0)
        misses = abs(U - sp.diags_array(k) @ V) > _ROUNDING * abs(U)
        found[pairs] = np.where(misses.sum(axis=1) == 0, k, 0)
        return found


def _leading(rows: sp.csr_array) -> np.ndarray:
    rows.sort_indices()
    return np.append(rows.data, 0.0)[rows.indptr[:-1]] * (np.diff(rows.indptr) > 0)
