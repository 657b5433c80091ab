"""AMPL's solver protocol, as Pyomo speaks it."""

import math
import os
import shlex
import sys

import pyomo.environ as pyo
import pytest
from pyomo.common import Executable
from pyomo.contrib.solver.solvers.ipopt import Ipopt
from pyomo.opt import ReaderFactory

from dikin import __version__
from dikin.cli import main
from tests.solver.formats.test_nl import binary
from tests.stacks import DIKIN, EXAMPLES, ROOT, free_port


def near(value):
    return pytest.approx(value, abs=1e-5)


def model(bounds=(None, None), start=None):
    m = pyo.ConcreteModel()
    m.x, m.y = (pyo.Var(bounds=bounds, initialize=start) for _ in "xy")
    m.dual, m.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in "xy")
    return m


def workshop():
    m = model((0, None))
    m.x.setub(1)
    m.profit = pyo.Objective(expr=3 * m.x + 5 * m.y + 1, sense=pyo.maximize)
    m.row = pyo.Constraint(expr=3 * m.x + 10 * m.y + 2 <= 25)
    return m, False, (1, 2), 0.5, 1.5


def quadratic():
    m = model()
    m.cost = pyo.Objective(expr=m.x**2 + 2 * m.y**2)
    m.row = pyo.Constraint(expr=m.x + m.y >= 3)
    return m, False, (2, 1), 4, 0


def nonconvex(sense):
    """The product's greatest value on x² + y² ≤ r with x ≤ 1 is √(r − 1)."""
    m = model((0, None), 0.5)
    m.x.setub(1)
    m.product = pyo.Expression(expr=m.x * m.y)
    m.goal = pyo.Objective(expr=-int(sense) * m.product, sense=sense)
    m.row = pyo.Constraint(expr=m.x**2 + m.y**2 <= 5)
    m.slack = pyo.Constraint(expr=m.product <= 100)
    return m, True, (1, 2), -int(sense) * 0.25, -int(sense) * 1.5


def infeasible(power):
    m = model((0, None))
    m.small = pyo.Constraint(expr=m.x**power + m.y**power <= 1)
    m.large = pyo.Constraint(expr=m.x + m.y >= 3)
    return m


def unbounded(power):
    m = model((1, None))
    m.goal = pyo.Objective(expr=m.x**power + m.y, sense=pyo.maximize)
    m.row = pyo.Constraint(expr=m.x - m.y <= 1)
    return m


@pytest.fixture(autouse=True)
def no_settings(monkeypatch):
    for name in ("DIKIN_URL", "DIKIN_API_KEY", "dikin_options"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def command(tmp_path):
    command = tmp_path / "dikin"
    command.write_text(f'#!/bin/sh\ncd {shlex.quote(str(ROOT))}\nexec {shlex.join(DIKIN)} "$@"\n')
    command.chmod(0o755)
    return str(command)


@pytest.fixture(params=["here", "there"])
def asl(request, monkeypatch, tmp_path, command):
    """Pyomo's interface, with this tree's command on the path."""
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    Executable("dikin").rehash()
    if request.param == "there":
        monkeypatch.setenv("DIKIN_URL", request.getfixturevalue("service").url)
    return pyo.SolverFactory("asl:dikin")


@pytest.fixture
def answer(tmp_path):
    """Pyomo writes the model and reads the answer, and the command runs in this process."""

    def answer(m, *options):
        m.write(str(tmp_path / "m.nl"), io_options={"symbolic_solver_labels": True})
        assert main([str(tmp_path / "m"), "-AMPL", *options]) == 0
        return ReaderFactory("sol")(str(tmp_path / "m.sol"))

    return answer


def test_pyomo_gets_values_duals_and_reduced_costs(asl):
    assert asl.available()
    for m, is_local, point, dual, cost in (workshop(), quadratic(), nonconvex(pyo.maximize)):
        results = asl.solve(m, options={"tolerance": 1e-9})
        assert pyo.check_optimal_termination(results)
        message = results.solver.message
        assert ("locally" in message) == is_local
        assert ("job" in message) == ("DIKIN_URL" in os.environ)
        assert (m.x.value, m.y.value, m.dual[m.row], m.rc[m.x]) == near((*point, dual, cost))


def test_pyomo_is_told_of_infeasible_and_unbounded_models(asl):
    for m, condition in ((infeasible(1), "infeasible"), (unbounded(1), "unbounded")):
        assert asl.solve(m).solver.termination_condition == condition
        assert m.x.value is None


def test_a_script_for_ipopt_runs_with_the_executable_changed(command, capsys):
    m, _, point, dual, cost = nonconvex(pyo.maximize)
    m.ipopt_zL_out, m.ipopt_zU_out = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in "LU")
    options = {"tol": 1e-9, "mu_strategy": "adaptive", "OF_ma57_pivtol": 0.1, "OF_max_iter": 99}
    results = pyo.SolverFactory("ipopt", executable=command).solve(m, options=options, tee=True)
    assert pyo.check_optimal_termination(results)
    assert (m.x.value, m.y.value, m.dual[m.row]) == near((*point, dual))
    assert (m.ipopt_zL_out[m.x], m.ipopt_zU_out[m.x]) == near((0, cost))
    log = capsys.readouterr().out
    assert log.count("\n|") > 3 and "ignored: ma57_pivtol, mu_strategy." in log


def test_pyomos_newer_interface(command):
    m, _, point, dual, cost = nonconvex(pyo.minimize)
    results = Ipopt(executable=command).solve(m, solver_options={"tol": 1e-9, "sb": "yes"})
    loader = results.solution_loader
    assert (m.x.value, m.y.value) == near(point) and results.extra_info.iteration_count > 0
    assert (loader.get_duals()[m.row], loader.get_reduced_costs()[m.x]) == near((dual, cost))


def test_a_link_named_ipopt_gives_its_version_as_pyomo_wants_it(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["/usr/local/bin/ipopt"])
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out.split()[:3] == ["ipopt", __version__, "(Dikin,"]


def test_a_stalled_run_hands_over_its_point(answer):
    m = model(start=3)
    m.cost = pyo.Objective(expr=pyo.sqrt((m.x - 1) ** 2 + (m.y - 2) ** 2))
    results = answer(m)
    assert results.solver.id == 402
    assert [v["Value"] for v in results.solution(0).variable.values()] == near([1, 2])


def iterations(results):
    return int(results.solver.message.partition("after ")[2].split()[0])


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_starting_duals_shorten_the_search(answer, sense):
    m, _, (m.x.value, m.y.value), dual, cost = nonconvex(sense)
    cold = iterations(answer(m))
    m.dual.direction, m.ipopt_zU_in = pyo.Suffix.EXPORT, pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.dual[m.row], m.dual[m.slack], m.ipopt_zU_in[m.x] = dual, 0, cost
    warm = iterations(answer(m))
    m.dual[m.row], m.ipopt_zU_in[m.x] = -1e3 * dual, 1e3 * cost
    misled = answer(m)
    assert misled.solver.id == 1 and warm < min(cold, iterations(misled))


def test_the_search_measures_in_the_models_scaling_factors(answer, capsys):
    m = model(start=1)
    m.row = pyo.Constraint(expr=m.x * m.y == 3)
    m.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    for factor, violation in ((0, "2.0e+00"), (0.125, "2.5e-01")):
        m.scaling_factor[m.row] = factor
        answer(m, "max_iter=0")
        assert violation in capsys.readouterr().out.splitlines()[1]


def test_without_the_flag_an_answer_is_written_only_on_request(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    workshop()[0].write("m.nl")
    for words, written in (
        (["m.nl"], []),
        (["-s", "m"], ["m.sol"]),
        (["m", "wantsol=1"], ["m.sol"]),
        (["-oa.sol", "m.nl"], ["a.sol"]),
        (["m.nl", "-o", "b.sol"], ["b.sol"]),
    ):
        assert main(words) == 0 and "optimal solution; objective 14" in capsys.readouterr().out
        assert [path.unlink() or path.name for path in tmp_path.glob("*.sol")] == written
    assert main(["m.nl", "tolerence=1"]) == main(["m.nl", "-o"]) == main(["m", "-om.nl"]) == 2


def test_duals_of_a_nonconvex_minimization(answer, tmp_path):
    m, _, point, dual, cost = nonconvex(pyo.minimize)
    assert answer(m).solver.id == 1
    read = ReaderFactory("sol")(str(tmp_path / "m.sol"), suffixes=["dual", "rc"]).solution(0)
    assert [read.variable[v]["Value"] for v in ("v0", "v1")] == near(point)
    assert (read.constraint["c0"]["Dual"], read.variable["v0"]["rc"]) == near((dual, cost))


def test_local_outcomes_say_so_in_the_models_names(answer):
    said = answer(infeasible(2)).solver
    assert said.id == 201
    assert "locally infeasible" in said.message and "small (upper), large (lower)" in said.message
    said = answer(unbounded(3)).solver
    assert said.id == 301 and "not proved" in said.message and "_svar" not in said.message


def test_a_condition_and_a_model_without_an_objective(answer):
    m = model(start=3)
    m.kinked = pyo.Constraint(expr=pyo.Expr_if(m.x >= 1, m.x**2, 2 * m.x - 1) == 2)
    m.plain = pyo.Constraint(expr=pyo.log10(m.y) == 1)
    values = answer(m).solution(0).variable
    assert sorted(v["Value"] for v in values.values()) == near([math.sqrt(2), 10])


def test_what_is_not_continuous_is_refused_in_the_answer(answer):
    whole, ordered = workshop()[0], workshop()[0]
    whole.y.domain = pyo.Integers
    ordered.v = pyo.Var([1, 2], bounds=(0, 1))
    ordered.link = pyo.Constraint(expr=ordered.v[1] + ordered.v[2] == ordered.x)
    ordered.sos = pyo.SOSConstraint(var=ordered.v, sos=1)
    for m, cause in ((whole, "integer or binary variables"), (ordered, "special ordered sets")):
        said = answer(m).solver
        assert said.id == 510 and cause in said.message


@pytest.mark.parametrize(
    ("inherited", "words", "code", "message"),
    [
        ("max_iterations=1", [], 400, "1 iterations"),
        ("outlev 1 max_iterations = 1", ["max_iterations", "2"], 400, "2 iterations"),
        ("", ["tolerence=1e-6"], 510, "'tolerence'"),
        ("tolerance=tight", [], 510, "options.tolerance"),
        ("max_iter=1 linear_solver='ma 27'", ["sb=yes"], 400, "ignored: linear_solver, sb."),
        ("tol=1d-7 max_cpu_time=1e6", ['method="line_search"', "print_level=0"], 1, "line_search"),
        ("", ["tol=tight"], 510, "options.tol:"),
        ("", ["max_iteration=5"], 510, "'max_iterations'"),
        ("", ["option_file_name=none.opt"], 510, "none.opt: No such file"),
        ("", ["seed"], 510, "needs a value"),
        ("method='hsd", [], 510, "no closing quotation"),
    ],
)
def test_options(answer, monkeypatch, inherited, words, code, message):
    monkeypatch.setenv("dikin_options", inherited)
    said = answer(nonconvex(pyo.maximize)[0], *words).solver
    assert said.id == code and message in said.message.replace(r"\x3a", ":")


def test_the_key_is_sent_and_a_services_trouble_is_told(answer, monkeypatch, scripted):
    monkeypatch.setenv("DIKIN_URL", scripted.url)
    said = answer(infeasible(1)).solver
    assert said.id == 520 and "DIKIN_API_KEY" in said.message
    monkeypatch.setenv("DIKIN_API_KEY", "clé")
    said = answer(infeasible(2), "method=hsd").solver
    assert said.id == 510 and "only if it is linear" in said.message
    monkeypatch.setenv("DIKIN_URL", f"http://127.0.0.1:{free_port()}")
    monkeypatch.setattr("dikin._commands._RETRY_SECONDS", 0)
    assert answer(infeasible(1)).solver.id == 520


def test_the_header_is_echoed_also_for_a_binary_file(tmp_path):
    (tmp_path / "m.nl").write_bytes(binary("<").replace(b"b3 1 1 0", b"b3 0 3 0 1e-05"))
    assert main([str(tmp_path / "m.nl"), "-AMPL"]) == 0
    lines = (tmp_path / "m.sol").read_text().partition("\n\nOptions\n")[2].splitlines()
    assert lines[:9] == ["5", "0", "3", "0", "2", "2", "2", "2", "1e-05"]
    assert [*map(float, lines[11:13]), lines[13][:7]] == [near(1), near(1), "objno 0"]
    assert "rc" not in lines and "ipopt_zU_out" in lines


def test_a_missing_or_damaged_file(tmp_path, capsys):
    assert main([str(tmp_path / "m"), "-AMPL"]) == main(["-AMPL"]) == 2
    assert "m.nl: No such file" in capsys.readouterr().err
    for text in ((EXAMPLES / "rectangle.nl").read_text()[:-30], "words\nand more\n"):
        (tmp_path / "m.nl").write_text(text)
        assert main([str(tmp_path / "m"), "-AMPL"]) == 0
        said = ReaderFactory("sol")(str(tmp_path / "m.sol")).solver
        assert said.id == 510 and "line " in said.message


def test_the_version_and_the_list_of_options(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["-v"])
    assert capsys.readouterr().out == f"dikin {__version__}\n"
    assert main(["-="]) == 0
    assert {"outlev", "time_limit"} <= set(capsys.readouterr().out.split())


@pytest.mark.parametrize(
    ("m", "status", "exit_status"),
    [
        (workshop()[0], "optimal", 0),
        (infeasible(1), "infeasible", 3),
        (unbounded(1), "unbounded", 4),
        (nonconvex(pyo.maximize)[0], "locally_optimal", 0),
        (infeasible(2), "locally_infeasible", 8),
    ],
)
def test_solve_and_verify_take_such_files(tmp_path, capsys, m, status, exit_status):
    file, proof = str(tmp_path / "m.nl"), str(tmp_path / "proof.json")
    m.write(file)
    assert main(["solve", file, "--format", "nl", "--certificate", proof]) == exit_status
    assert capsys.readouterr().out.rpartition("\nstatus")[2].split()[0].rstrip(":") == status
    assert main(["verify", file, proof]) == 0
    assert "not the one" not in capsys.readouterr().out
    assert main(["verify", str(EXAMPLES / "rectangle.nl"), proof]) != 0
