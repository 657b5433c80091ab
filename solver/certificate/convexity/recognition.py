"""Applies the rules to a graph, a run of like nodes at a time."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np
import scipy.sparse as sp

from ... import program as op
from ...program import NonlinearProgram
from ..evaluator import Evaluation
from . import rules
from .affine import AffineForms
from .quadratic import definite_signs
from .rules import Shape

_RULES: dict[int, Callable[..., Shape]] = {
    op.EXP: rules.exp,
    op.LOG: rules.log,
    op.SQRT: lambda a: rules.power(a, np.full(len(a.low), 0.5)),
    op.ABS: rules.absolute,
    op.COSH: rules.cosh,
    op.SINH: rules.sinh,
    op.TANH: partial(rules.sigmoid, np.tanh),
    op.ATAN: partial(rules.sigmoid, np.arctan),
    op.ASINH: partial(rules.sigmoid, np.arcsinh),
    op.POWER: rules.exponential,
    op.MAX: rules.maximum,
}


@np.errstate(all="ignore")
def is_global(program: NonlinearProgram, x: np.ndarray) -> bool:
    """Whether the first-order conditions at x prove a global optimum."""
    m, roots = program.shape[0], program.graph.roots
    needs_convex = np.append(program.upper[:m] < np.inf, program.sense == "min")
    needs_concave = np.append(program.lower[:m] > -np.inf, program.sense == "max")
    # A point just outside its bounds may lie beyond a pole.
    curvature = Curvature(program, np.fmin(program.lower[m:], x), np.fmax(program.upper[m:], x))
    if not curvature.forms.is_affine[roots[needs_convex & needs_concave]].all():
        return False
    f = curvature.shapes().at(roots)
    if (needs_convex & ~f.convex).any() or (needs_concave & ~f.concave).any():
        return False
    # The evaluator takes 0·∞ for 0, which is no subgradient of √(xy) at the origin.
    at = Evaluation(program.graph, x)
    return bool(np.isfinite(at.values).all() and np.isfinite(at.partials).all())


class Curvature:
    """Of every node, while the variables are between `low` and `high`."""

    def __init__(self, program: NonlinearProgram, low: np.ndarray, high: np.ndarray) -> None:
        self._graph, self.forms = program.graph, AffineForms(program, low, high)
        self._known, yes = rules.unknown(len(program.graph.operators)), np.ones(len(low), bool)
        variables = rules.unknown(len(low))._replace(
            low=low, high=high, is_constant=low == high, convex=yes, concave=yes
        )
        self._learn(np.arange(len(low)), variables)

    def shapes(self) -> Shape:
        graph = self._graph
        for first, end in pairwise(graph.runs.tolist()):
            nodes, operator = np.arange(first, end), int(graph.operators[first])
            edges = slice(graph.starts[first], graph.starts[end])
            if operator == op.SUM:
                self._learn(nodes, self._sums(nodes, edges))
                continue
            columns = graph.arguments[edges].reshape(len(nodes), -1).T
            if operator == op.FIXED_POWER:
                self._learn(nodes, rules.power(self._known.at(columns[0]), graph.constants[nodes]))
            elif operator in (op.PRODUCT, op.QUOTIENT):
                (u, by_u), (v, by_v) = map(self._unscaled, columns)
                a, b = self._known.at(u), self._known.at(v)
                f = self._products(u, v) if operator == op.PRODUCT else rules.quotient(a, b)
                self._learn(
                    nodes, rules.scaled(f, by_u * by_v ** (1 if operator == op.PRODUCT else -1))
                )
            elif operator in _RULES:
                self._learn(nodes, _RULES[operator](*map(self._known.at, columns)))
        return self._known

    def _learn(self, nodes: np.ndarray, f: Shape) -> None:
        for known, facts in zip(self._known, rules.completed(f), strict=True):
            known[nodes] = facts

    def _ends(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The first and the last argument of each node. Those of one that has none mean nothing."""
        starts, arguments = self._graph.starts, self._graph.arguments
        return arguments.take(starts[nodes], mode="clip"), arguments[starts[nodes + 1] - 1]

    def _unscaled(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each node as a multiple of another, since the rules know less of −f than of f."""
        graph, first = self._graph, self._graph.starts[nodes]
        weights = graph.weights.take(first, mode="clip")
        is_multiple = (graph.operators[nodes] == op.SUM) & (graph.constants[nodes] == 0)
        is_multiple &= (graph.starts[nodes + 1] == first + 1) & (weights != 0)
        return np.where(is_multiple, self._ends(nodes)[0], nodes), np.where(is_multiple, weights, 1)

    def _products(self, u: np.ndarray, v: np.ndarray) -> Shape:
        """Also squares that are written as products, and entropies."""
        f = rules.product(self._known.at(u), self._known.at(v))
        bend = self.forms.ratios(u, v, constants=False)
        bend = np.sign(bend) + np.sign(self._entropy(u, v)) + np.sign(self._entropy(v, u))
        is_square = self.forms.ratios(u, v) > 0
        root = np.maximum(f.convex_root, 2.0 * is_square)
        convex, concave = f.convex | (bend > 0), f.concave | (bend < 0)
        return rules.completed(f._replace(convex=convex, concave=concave, convex_root=root))

    def _entropy(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        """The k for which u·v is k·a·log(a) or k·a·log(a/b), with a affine and b concave, or 0."""
        operators, known, ratios = self._graph.operators, self._known, self.forms.ratios
        found, logs = np.zeros(len(u)), np.flatnonzero(operators[v] == op.LOG)
        u, inner = u[logs], self._ends(v[logs])[0]
        found[logs] = ratios(u, inner)
        is_quotient = operators[inner] == op.QUOTIENT
        logs, u, (a, b) = logs[is_quotient], u[is_quotient], self._ends(inner[is_quotient])
        # Else both may be negative, which is a second piece of the domain.
        is_positive = (known.low[a] >= 0) | (known.low[b] >= 0)
        over, under = ratios(u, a) * known.concave[b], -ratios(u, b) * known.concave[a]
        found[logs] = is_positive * np.where(over != 0, over, under)
        return found

    def _sums(self, nodes: np.ndarray, edges: slice) -> Shape:
        graph, count = self._graph, len(nodes)
        owners, arguments = self.forms.users[edges] - nodes[0], graph.arguments[edges]
        terms = rules.scaled(self._known.at(arguments), graph.weights[edges])
        constants, lengths = graph.constants[nodes], np.bincount(owners, minlength=count)

        def every(holds: np.ndarray) -> np.ndarray:
            return np.bincount(owners[~holds], minlength=count) == 0

        f = rules.unknown(count)._replace(
            low=constants + np.bincount(owners, terms.low, count),
            high=constants + np.bincount(owners, terms.high, count),
            is_constant=every(terms.is_constant),
            convex=every(terms.convex),
            concave=every(terms.concave),
            convex_root=np.where(constants >= 0, np.inf, 0),
        )
        np.minimum.at(f.convex_root, owners, terms.convex_root)  # as a p-norm rises in each entry
        alone = ((lengths == 1) & (constants == 0))[owners]
        f.concave_root[owners[alone]] = terms.concave_root[alone]
        f.log_concave[owners[alone]] = terms.log_concave[alone]
        if self.forms.is_affine[nodes].all():
            return f

        is_quadratic = self._is_quadratic(arguments)
        has_form = ~every(~is_quadratic)
        convex, concave = every(terms.convex | is_quadratic), every(terms.concave | is_quadratic)
        doubtful = has_form & (convex | concave) & ~f.convex & ~f.concave
        signs = self._signs(nodes, edges, doubtful, is_quadratic, whole=False)
        f = f._replace(
            convex=f.convex | (convex & (signs > 0)), concave=f.concave | (concave & (signs < 0))
        )
        # A quadratic that is nowhere negative is the square of a norm.
        is_polynomial = every(is_quadratic | self.forms.is_affine[arguments])
        doubtful = has_form & is_polynomial & f.convex & (f.convex_root < 2)
        doubtful &= np.isin(nodes, graph.roots, invert=True)
        everything = np.ones(len(owners), bool)
        f.convex_root[self._signs(nodes, edges, doubtful, everything, whole=True) > 0] = 2
        return f

    def _is_quadratic(self, nodes: np.ndarray) -> np.ndarray:
        operators, (u, v) = self._graph.operators[nodes], self._ends(nodes)
        is_square = (operators == op.FIXED_POWER) & (self._graph.constants[nodes] == 2)
        is_affine = self.forms.is_affine
        return (is_square | (operators == op.PRODUCT)) & is_affine[u] & is_affine[v]

    def _signs(
        self, nodes: np.ndarray, edges: slice, asked: np.ndarray, taken: np.ndarray, whole: bool
    ) -> np.ndarray:
        """Of the forms that the `taken` terms make in the `asked` sums.

        If `whole`, the number 1 counts as a variable, so that the lower terms are in the form too.
        """
        if not asked.any():
            return np.zeros(len(nodes))
        graph, forms = self._graph, self.forms
        owners = forms.users[edges] - nodes[0]
        taken = taken & asked[owners]
        owners, terms, weights = owners[taken], graph.arguments[edges][taken], graph.weights[edges]
        linear = forms.is_affine[terms]
        U, V = (forms.rows(each) for each in self._ends(terms[~linear]))
        if not whole:
            return asked * definite_signs(owners, weights[taken], U[:, :-1], V[:, :-1], len(nodes))
        sums, weights, width = np.flatnonzero(asked), weights[taken], U.shape[1]
        count = np.count_nonzero(linear) + len(sums)
        ones = sp.csr_array(
            (np.ones(count), np.full(count, width - 1), np.arange(count + 1)), (count, width)
        )
        return asked * definite_signs(
            np.concatenate((owners[~linear], owners[linear], sums)),
            np.concatenate((weights[~linear], weights[linear], graph.constants[nodes[sums]])),
            sp.vstack((U, forms.rows(terms[linear]), ones[: len(sums)]), "csr"),
            sp.vstack((V, ones), "csr"),
            len(nodes),
        )
