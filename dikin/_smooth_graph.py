"""CVXPY's smooth expressions as the `graph` of a nonlinear model."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from cvxpy.atoms.affine.affine_atom import AffAtom
from cvxpy.error import SolverError

_PLAIN = ("exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh", "asinh", "atanh")


class Graph:
    """An expression is an array of nodes in its own shape. The variables are the first nodes."""

    def __init__(self, variables: list[Any]) -> None:
        self._count = 0
        self._known: dict[int, tuple[Any, np.ndarray]] = {}  # by id, with what keeps that alive
        self.variables = {v.id: self._new(v.size).reshape(v.shape, order="F") for v in variables}
        self._operators: list[str] = []
        self._parts: list[tuple[np.ndarray, ...]] = []

    def document(self, expressions: list[Any]) -> dict[str, Any]:
        roots = np.concatenate([self._nodes(each).ravel("F") for each in expressions])
        parts = zip(*self._parts, strict=True) if self._parts else [[np.zeros(0)]] * 4
        lengths, arguments, weights, constants = map(np.concatenate, parts)
        return {
            "operators": self._operators,
            "starts": np.r_[0, lengths.cumsum()],
            "arguments": arguments,
            "weights": weights,
            "constants": constants,
            "roots": roots,
        }

    def _new(self, count: int) -> np.ndarray:
        self._count += count
        return np.arange(self._count - count, self._count)

    def _sums(self, matrix: Any, nodes: np.ndarray, constant: Any = 0.0) -> np.ndarray:
        rows = sp.csr_array(matrix)
        constants = np.zeros(rows.shape[0]) + constant
        self._operators += ["sum"] * len(constants)
        self._parts.append((np.diff(rows.indptr), nodes[rows.indices], rows.data, constants))
        return self._new(len(constants))

    def _scaled(self, weight: float, nodes: np.ndarray, constant: float = 0.0) -> np.ndarray:
        matrix = weight * sp.eye_array(nodes.size)
        return self._sums(matrix, nodes.ravel(), constant).reshape(nodes.shape)

    def _total(self, nodes: np.ndarray) -> np.ndarray:
        """Along the last axis."""
        count, length = nodes.size // nodes.shape[-1], nodes.shape[-1]
        matrix = sp.kron(sp.eye_array(count), np.ones((1, length)), format="csr")
        return self._sums(matrix, nodes.ravel()).reshape(nodes.shape[:-1])

    def _apply(self, operator: str, *operands: np.ndarray, constant: float = 0.0) -> np.ndarray:
        arguments = np.stack(np.broadcast_arrays(*operands), axis=-1)
        count = arguments.size // len(operands)
        self._operators += [operator] * count
        lengths, constants = np.full(count, len(operands)), np.full(count, constant)
        self._parts.append((lengths, arguments.ravel(), np.ones(arguments.size), constants))
        return self._new(count).reshape(arguments.shape[:-1])

    def _nodes(self, expression: Any) -> np.ndarray:
        if not expression.variables():
            value = _flat(expression.value)
            nodes = self._sums(sp.csr_array((len(value), 1)), np.zeros(1, int), value)
            return nodes.reshape(expression.shape, order="F")
        if not expression.args:
            return self.variables[expression.id]
        if id(expression) not in self._known:
            nodes = self._linear(expression) if _is_linear(expression) else self._atom(expression)
            self._known[id(expression)] = expression, nodes.reshape(expression.shape, order="F")
        return self._known[id(expression)][1]

    def _linear(self, atom: Any) -> np.ndarray:
        values = [np.zeros(a.shape) if a.variables() else a.value for a in atom.args]
        slopes = zip(atom.args, atom._grad(values), strict=True)
        varying = [(a, sp.csc_array(slope).T) for a, slope in slopes if a.variables()]
        nodes = np.concatenate([self._nodes(a).ravel("F") for a, _ in varying])
        matrix = sp.hstack([slope for _, slope in varying])
        return self._sums(matrix, nodes, _flat(atom.numeric(values)))

    def _atom(self, atom: Any) -> np.ndarray:
        kind, apply, x = type(atom).__name__, self._apply, self._nodes(atom.args[0])
        if kind in _PLAIN:
            return apply(kind, x)
        match kind:
            case "Power" | "PowerApprox":
                return apply("fixed_power", x, constant=float(atom.p.value))
            case "entr":
                return self._scaled(-1.0, apply("product", x, apply("log", x)))
            case "xexp":
                return apply("product", x, apply("exp", x))
            case "logistic":
                return apply("log", self._scaled(1.0, apply("exp", x), 1.0))
            case "Prod":
                return self._product(_gathered(x, atom.axis))
            case "QuadForm" if not atom.args[1].variables():
                x = x.ravel("F")
                return self._total(apply("product", x, self._sums(atom.args[1].value, x)))
            case "multiply" | "DivExpression":
                operator = "product" if kind == "multiply" else "quotient"
                return apply(operator, x, self._nodes(atom.args[1]))
            case "MulExpression":
                y = self._nodes(atom.args[1])
                left, right = np.atleast_2d(x), y.swapaxes(-1, -2) if y.ndim > 1 else y[None]
                return self._total(apply("product", left[..., None, :], right[..., None, :, :]))
            case "rel_entr":
                ratio = apply("quotient", x, self._nodes(atom.args[1]))
                return apply("product", x, apply("log", ratio))
            case "quad_over_lin":
                squares = apply("fixed_power", _gathered(x, atom.axis), constant=2.0)
                return apply("quotient", self._total(squares), self._nodes(atom.args[1]))
        raise SolverError(f"Dikin: nlp=True does not support the atom {kind}")

    def _product(self, x: np.ndarray) -> np.ndarray:
        """Along the last axis, in pairs, which keeps the graph shallow."""
        while half := x.shape[-1] // 2:
            pairs = self._apply("product", x[..., :half], x[..., half : 2 * half])
            x = np.concatenate([pairs, x[..., 2 * half :]], axis=-1)
        return x[..., 0]


def _is_linear(atom: Any) -> bool:
    """In its own arguments, whatever they are."""
    kind = type(atom).__name__
    if kind in ("multiply", "MulExpression"):
        return not all(argument.variables() for argument in atom.args)
    return isinstance(atom, AffAtom) and not (kind == "DivExpression" and atom.args[1].variables())


def _gathered(nodes: np.ndarray, axis: Any) -> np.ndarray:
    """With the entries that an atom reduces along the last axis."""
    if axis is None:
        return nodes.ravel()
    axes = np.atleast_1d(axis).tolist()
    moved = np.moveaxis(nodes, axes, range(-len(axes), 0))
    return moved.reshape(*moved.shape[: -len(axes)], -1)


def _flat(value: Any) -> np.ndarray:
    return np.asarray(value.toarray() if sp.issparse(value) else value, float).ravel("F")
