import pytest

from solver import InputError, LimitError
from solver.formats import Limits
from solver.models.expression import Expressions
from solver.models.terms import terms_text

NAMES = ["x", "y", "größe", "v[1]"]


def read(given):
    variables = {name: k for k, name in enumerate(NAMES)}
    return Expressions(variables, Limits(max_rows=20_000)).read(given, "objective")


@pytest.mark.parametrize(
    ("given", "expanded"),
    [
        ("-x^2", "-x^2"),
        ("1 - x*y - -2", "3 - x*y"),
        ("x/2*y", "0.5*x*y"),
        ("x^1/2", "0.5*x"),
        ("x**-(1/2) / y", "x^-0.5*y^-1"),
        ("2^3^2", "512"),
        ("(4*x)^.5", "2*x^0.5"),
        ("(x - y)^2 - y^2", "x^2 - 2*x*y"),
        ("x/x + 1.5e1*y^0", "16"),
        ("x - x", "0"),
        ("\u00a02·größe −\n3 × v[1] ", "2*größe - 3*v[1]"),
        (2.5, "2.5"),
        ({"coefficient": 2, "powers": {"y": 1, "x": 3}}, "2*x^3*y"),
        ([{"powers": {"x": 1, "y": 0}}, {"powers": {"x": 1}}, {"coefficient": -1}], "2*x - 1"),
    ],
)
def test_an_expression_is_multiplied_out(given, expanded):
    assert terms_text(read(given), NAMES) == expanded
    assert read(expanded) == read(given)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("2x", "objective, character 2: expected an operator, found 'x'; write * between"),
        ("x + ", "character 5: expected a number, a variable or '(', found the end"),
        ("(x + y", "expected ')', found the end"),
        ("x <= 3", "a limit belongs in 'lower', 'upper' or 'equals'"),
        ("1,5*x", "numbers have a decimal point"),
        ("x*Y", "character 3: unknown variable 'Y'; did you mean 'y'?"),
        ("sqrt(x)", "there are no functions such as 'sqrt'"),
        ("x^y", "character 2: a power must be a finite number"),
        ("1/(x + y)", "a sum cannot be a divisor"),
        ("x/0", "0 to the power -1 is not a finite real number"),
        ("(-x)^0.5", "-1 to the power 0.5"),
        ("1e300*1e300*x", "too large for a number"),
        ("(" * 1000 + "x", "nested more than 50 deep"),
        ([{"powers": {"x": "2"}}], "objective[0].powers['x']: expected a number"),
        ({"x": 2}, "unknown field 'x'"),
    ],
)
def test_a_fault_is_named_with_its_place(given, message):
    with pytest.raises(InputError) as caught:
        read(given)
    assert message in str(caught.value)


def test_a_short_text_cannot_ask_for_endless_work():
    with pytest.raises(LimitError, match="character 8: multiplying out"):
        read("(x + y)^1e15")
