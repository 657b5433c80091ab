"""`dikin STUB -AMPL`: the solver protocol of AMPL, which Pyomo and JuMP speak too."""

import os
import re
import sys
import textwrap
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import solver

from . import __version__
from ._ampl_options import DESCRIPTIONS, Options, read_options
from ._commands import escape_unwritable, explain, solved
from ._errors import DikinError, InputError
from ._records import Iterate, Result
from ._sol import solution_file
from ._text import IterateTable, harmless

_USAGE = "usage: dikin [-s] [-o FILE] STUB[.nl] [-AMPL] [NAME=VALUE ...]"
# The hundreds of solve_result_num are AMPL's: solved, solved?, infeasible, unbounded, limit and
# failure.
_OUTCOMES = {
    "optimal": (0, "optimal solution"),
    "locally_optimal": (1, "locally optimal solution"),
    "near_optimal": (100, "progress ended early, short of the tolerance"),
    "infeasible": (200, "infeasible problem"),
    "locally_infeasible": (201, "locally infeasible point"),
    "unbounded": (300, "unbounded problem"),
    "iteration_limit": (400, "iteration limit, so nothing is proved"),
    "time_limit": (401, "time limit, so nothing is proved"),
    # From 500 on, Pyomo raises an error and drops the point.
    "stalled": (402, "stalled, so nothing is proved"),
}
_RUNS_AWAY = (301, "the iterates diverge; the problem seems unbounded, which is not proved")
_REFUSED, _FAILED = 510, 520
_NAMED_LIMITS = 10
_BAD_INPUT = 2


def list_options() -> int:
    escape_unwritable()
    for name, description in sorted(DESCRIPTIONS.items()):
        print(
            textwrap.fill(description, 80, initial_indent=f"{name:18}", subsequent_indent=" " * 18)
        )
    return 0


def run(words: Sequence[str], name: str = "dikin") -> int:
    """The status is 0 whenever the answer is written, since callers read it only then."""
    escape_unwritable()
    rest, target, writes = _flags(words)
    if not rest or target == "" or rest[0].startswith("-"):
        print(_USAGE, file=sys.stderr)
        return _BAD_INPUT
    stub = rest[0] if os.path.exists(f"{rest[0]}.nl") else rest[0].removesuffix(".nl")
    options: Options | Exception
    try:
        options = read_options(rest[1:], f"{name}_options")
        writes |= options.wants_sol
    except (InputError, solver.InputError) as error:
        options = error
    try:
        model, answer = Path(f"{stub}.nl").read_bytes(), Path(target or f"{stub}.sol")
        if answer.exists() and answer.samefile(f"{stub}.nl"):
            raise OSError(f"-o: {answer} is the model's own file")
        if writes and answer.is_file():  # an interrupted solve must not leave an older answer
            answer.unlink()
        code, message, result = _outcome(stub, options)
        message[0] = f"Dikin {__version__}: {message[0]}"
        message = [harmless(line) for line in _with_names(message, stub)]
        if writes:
            answer.write_text(solution_file(model, message, code, result), encoding="utf-8")
    except OSError as error:
        print(f"dikin: {harmless(explain(error)[1])}", file=sys.stderr)
        return _BAD_INPUT
    print(*message, sep="\n")
    return 0 if writes else {_REFUSED: _BAD_INPUT, _FAILED: 1}.get(code, 0)


def _flags(words: Sequence[str]) -> tuple[list[str], str | None, bool]:
    """The other words, the file that `-o` names, and whether an answer is to be written."""
    rest, target, writes, pending = [], None, False, iter(words)
    for word in pending:
        if word in ("-AMPL", "-s"):
            writes = True
        elif word.startswith("-o"):
            target, writes = word[2:] or next(pending, ""), True
        else:
            rest.append(word)
    return rest, target, writes


def _outcome(stub: str, options: Options | Exception) -> tuple[int, list[str], Result]:
    """No line begins with a digit, which `pyomo.contrib.solver` would take for Ipopt's table."""
    request = Namespace(
        file=f"{stub}.nl", format="nl", url=None, api_key=None, name=None, certificate=None
    )
    try:
        if isinstance(options, Exception):
            raise options
        result = solved(request, options.settings, partial(_log, options.shows_iterates)).result
    except (InputError, solver.InputError) as error:
        return _REFUSED, [f"refused: {error}"], Result({})
    except DikinError as error:
        return _FAILED, [f"failed: {explain(error)[1]}"], Result({})
    if options.shows_iterates:
        print(f"Number of Iterations: {result.iterations}")  # as that reader looks for it
    runs_away = result.status == "stalled" and result.get("runs_away")
    code, summary = _RUNS_AWAY if runs_away else _OUTCOMES[result.status]
    if result.objective is not None:
        summary += f"; objective {result.objective:.10g}"
    effort = f"after {result.iterations} iterations of {result.method}"
    effort += f"; job {result.job_id}" if result.job_id else ""
    warnings = [f"Warning: {each}" for each in (*options.warnings, *result.warnings)]
    return code, [summary, effort, *_conflict(result), *warnings], result


@contextmanager
def _log(shown: bool, _waiting: str) -> Iterator[Callable[[Iterate], None] | None]:
    table = IterateTable(lambda line: print(f"|{line}", flush=True))
    try:
        yield table.add if shown else None
    finally:
        table.flush()


def _conflict(result: Result) -> list[str]:
    limits = result.get("conflict") or []
    named = [
        f"{limit.get('constraint') or limit['variable']} ({limit['side']})"
        for limit in limits[:_NAMED_LIMITS]
    ]
    more = f" and {len(limits) - len(named):,} more" if len(limits) > len(named) else ""
    return [f"In conflict: {', '.join(named)}{more}"] if named else []


def _with_names(message: list[str], stub: str) -> list[str]:
    """The model's own names in place of _svar[k] and _scon[k], if they were written beside it."""
    names: dict[str, str] = {}
    for kind, path in (("var", Path(f"{stub}.col")), ("con", Path(f"{stub}.row"))):
        if path.is_file() and any(f"_s{kind}[" in line for line in message):
            lines = path.read_text(encoding="utf-8", errors="replace").splitlines()
            names |= {f"_s{kind}[{k}]": name for k, name in enumerate(lines, 1)}
    generic = re.compile(r"_s(?:var|con)\[\d+\]")
    return [generic.sub(lambda found: names.get(found[0], found[0]), line) for line in message]
