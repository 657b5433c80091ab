import solver
from solver.certificate.local import check_local
from solver.formats.json.problem import from_document


def model(objective, variables, *constraints, **fields):
    """A constraint is its expression and its limits."""
    rows = {f"c{k}": {"expression": text} | limits for k, (text, limits) in enumerate(constraints)}
    document = {"variables": variables, "objective": objective, "constraints": rows}
    return from_document({"kind": "nonlinear"} | document | fields)


def as_local(status):
    return "locally_optimal" if status == "optimal" else status


def solved(model, status="locally_optimal", **settings):
    """The optimum of a convex model is a local one too."""
    result = solver.solve(model.problem, solver.Settings(**settings))
    assert as_local(result.status) == status, result.warnings
    if status.startswith("locally"):
        assert check_local(model.problem, status, result.x, result.z).valid
    return result


def hs71():
    variables = {
        n: {"lower": 1, "upper": 5, "start": v} for n, v in zip("abcd", (1, 5, 5, 1), strict=True)
    }
    rows = ("a*b*c*d", {"lower": 25}), ("a^2 + b^2 + c^2 + d^2", {"equals": 40})
    return model("a*d*(a + b + c) + c", variables, *rows)
