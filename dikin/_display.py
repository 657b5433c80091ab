"""Answers laid out for a person. Every string passes `_text`, so none is taken for markup."""

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Any

from rich.console import Console
from rich.table import Table
from rich.text import Text

from ._advice import laid_out
from ._proof_display import proof_facts
from ._records import Iterate, Job, Result, Verdict
from ._text import IterateTable, harmless

_ROWS = 20
_COLOURS = {
    **dict.fromkeys(("optimal", "locally_optimal", "valid"), "green"),
    **dict.fromkeys(("infeasible", "locally_infeasible", "unbounded", "running"), "cyan"),
    **dict.fromkeys(("failed", "not valid"), "red"),
}
_MEANINGS = {
    "near_optimal": "progress ended early, short of the tolerance",
    "locally_optimal": "the first-order conditions hold; a better point may lie elsewhere",
    "locally_infeasible": "the search ended at a point that misses the constraints",
    "infeasible": "no point meets the constraints",
    "unbounded": "the objective improves without limit",
    "iteration_limit": "this is the best iterate; nothing is proved",
    "time_limit": "this is the best iterate; nothing is proved",
    "stalled": "this is the best iterate; nothing is proved",
}
# What the head of a summary shows, or what only a program wants.
_NOT_SECTIONS = {
    *("status", "objective", "dual_objective", "iterations", "method", "solve_seconds"),
    *("objective_value", "at_bound", "errors", "objective_error", "warnings", "x", "s", "z"),
    "proof",
}


class _Console(Console):
    def __init__(self, *, stderr: bool = False) -> None:
        # A pipe has no width, and a line that is cut or folded there defeats grep.
        width = None if (sys.stderr if stderr else sys.stdout).isatty() else 10_000
        super().__init__(stderr=stderr, width=width, markup=False, emoji=False, highlight=False)

    def on_broken_pipe(self) -> None:
        raise BrokenPipeError


def _text(value: Any, style: str = "") -> Text:
    return Text(harmless(_plain(value)), style)


def _plain(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.8g}"
    if isinstance(value, list) and len(value) > 3 and isinstance(value[0], list):
        return f"({len(value)} x {len(value[0])}; see --json)"
    if isinstance(value, list):
        more = [f"... {len(value) - 6} more"] if len(value) > 6 else []
        return f"[{', '.join([*map(_plain, value[:6]), *more])}]"
    if isinstance(value, Mapping):
        return ", ".join(f"{key}: {_plain(item)}" for key, item in islice(value.items(), _ROWS))
    return "-" if value is None else str(value)


def _word(word: str) -> Text:
    return _text(word, f"bold {_COLOURS.get(word, 'yellow')}")


def _label(name: str) -> str:
    return name.replace("_", " ")


@contextmanager
def progress(shown: bool, waiting: str) -> Iterator[Callable[[Iterate], None] | None]:
    """Gives what takes the iterates. They go to standard error, so that a pipe gets the answer."""
    if not shown:
        yield None
        return
    console = _Console(stderr=True)
    table = IterateTable(lambda line: console.print(line, style="dim", soft_wrap=True))
    with console.status(_text(waiting)) as spinner:

        def on_iterate(iterate: Iterate) -> None:
            if iterate.iteration == 0:
                spinner.update("Solving; Ctrl-C cancels")
            table.add(iterate)

        try:
            yield on_iterate
        finally:
            table.flush()
    console.print()


def _show_facts(console: Console, facts: Mapping[str, Any]) -> None:
    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="bold", overflow="fold")
    grid.add_column(overflow="fold")
    for name, value in facts.items():
        if value is not None:
            grid.add_row(_text(name), value if isinstance(value, Text) else _text(value))
    _print_trimmed(console, grid)


def _print_trimmed(console: Console, table: Table) -> None:
    for line in console.render_lines(table, pad=False):
        text = Text.assemble(*((part.text, part.style or "") for part in line))
        text.rstrip()
        console.print(text, soft_wrap=True)


def _errors(errors: Mapping[str, float | None]) -> str | None:
    sizes = {name: "-" if size is None else f"{size:.1e}" for name, size in errors.items()}
    return ", ".join(f"{name}={size}" for name, size in sizes.items()) or None


def show_result(result: Result, everything: bool, load_seconds: float | None = None) -> None:
    """The tables come first, so that the status and the objective stay on the screen."""
    console, status = _Console(), _word(result.status)
    if result.status in _MEANINGS:
        status = Text.assemble(status, f": {_MEANINGS[result.status]}")
    sections = _sections(result, everything)
    scalars = [name for name, value in sections.items() if not isinstance(value, list | dict)]
    facts = {_label(name): sections.pop(name) for name in scalars}
    for name, value in sections.items():
        _show_section(console, _label(name), value, everything or not sys.stdout.isatty())
        console.print()
    for warning in result.warnings:
        console.print(Text.assemble(("warning: ", "bold yellow"), _text(warning)))
    objective = result.get("objective_value", result.objective)
    estimate = {} if (error := result.get("objective_error")) is None else {"objective": error}
    facts |= {
        "job": result.job_id,
        **proof_facts(result.proof, result.status),
        "errors": _errors(result.errors | estimate),
        "loading": None if load_seconds is None else f"{load_seconds:.2f} s",
        "iterations": f"{result.iterations} by {result.method}, in {result.solve_seconds:.3g} s",
        "status": status,
        "objective": None if objective is None else f"{objective:.10g}",
    }
    _show_facts(console, facts)


def _sections(result: Result, everything: bool) -> dict[str, Any]:
    """Whatever else the result holds, so that a new kind of problem shows without a change here."""
    fields = {name: value for name, value in result.items() if name not in _NOT_SECTIONS}
    if fields.get("reason") in ("converged", result.status):
        del fields["reason"]
    has_point = result.status not in ("infeasible", "unbounded")
    if has_point and not fields.get("variables") and result["x"]:
        fields = {"x": result["x"]} | fields
    if not everything and fields.get("diagnosis"):
        fields["diagnosis"] = fields["diagnosis"]["summary"]
    if result.get("at_bound"):
        fields["variables"] = fields["variables"] | result["at_bound"]
    variables, costs = fields.get("variables"), fields.get("reduced_costs")
    if isinstance(variables, dict) and isinstance(costs, dict):
        del fields["reduced_costs"]
        fields["variables"] = {
            name: {"value": value, "reduced_cost": costs.get(name)}
            for name, value in variables.items()
        }
    return {name: value for name, value in laid_out(fields).items() if not _is_blank(value)}


def _is_blank(value: Any) -> bool:
    if isinstance(value, list | dict):
        return all(map(_is_blank, value.values() if isinstance(value, dict) else value))
    return value is None


def _show_section(console: Console, title: str, value: Any, everything: bool) -> None:
    items = value.items() if isinstance(value, dict) else enumerate(value)
    rows = dict(items if everything else islice(items, _ROWS))
    if not all(isinstance(row, dict) for row in rows.values()):
        rows = {key: {"value": row} for key, row in rows.items()}
    fields = list(dict.fromkeys(field for row in rows.values() for field in row))
    fields.sort(key=lambda field: not any(isinstance(r.get(field), str) for r in rows.values()))
    cells = [[str(key), *map(row.get, fields)] for key, row in rows.items()]
    _show_table(console, [title, *map(_label, fields)], cells)
    if len(value) > len(rows):
        console.print(f"... and {len(value) - len(rows):,} more; --all shows them", style="dim")


def _show_table(
    console: Console, headings: Sequence[str], rows: Sequence[Sequence[Any]], unbroken: int = 0
) -> None:
    if not sys.stdout.isatty():
        sys.stdout.writelines(_plain_lines(headings, rows))
        return
    table = Table(box=None, pad_edge=False, header_style="bold")
    for k, heading in enumerate(headings):
        numeric = _is_numeric(row[k] for row in rows)
        table.add_column(
            _text(heading),
            justify="right" if numeric else "left",
            overflow="fold",
            no_wrap=numeric or k < unbroken,
        )
    for row in rows:
        table.add_row(*(cell if isinstance(cell, Text) else _text(cell) for cell in row))
    _print_trimmed(console, table)


def _is_numeric(column: Iterable[Any]) -> bool:
    return all(type(cell) in (int, float) or cell is None for cell in column)


def _plain_lines(headings: Sequence[str], rows: Sequence[Sequence[Any]]) -> Iterator[str]:
    """A redirected table may have a million rows, which Rich would take minutes to lay out."""
    columns = []
    for heading, *cells in zip(headings, *rows, strict=True):
        texts = [harmless(_plain(cell)) for cell in (heading, *cells)]
        width, justify = max(map(len, texts)), str.rjust if _is_numeric(cells) else str.ljust
        columns.append([justify(text, width) for text in texts])
    return ("  ".join(line).rstrip() + "\n" for line in zip(*columns, strict=True))


def show_verdict(verdict: Verdict) -> None:
    other = "is not the one that the certificate names" if verdict.same_problem is False else None
    facts = {
        "verdict": _word("valid" if verdict.valid else "not valid"),
        "reason": verdict.reason,
        "claim": f"{verdict.status}, at a tolerance of {verdict.tolerance:g}",
        "objective": None if verdict.objective is None else f"{verdict.objective:.10g}",
        "errors": _errors(verdict.errors),
        **proof_facts(verdict.proof, verdict.status),
        "problem": other,
    }
    _show_facts(_Console(), facts)


def show_jobs(jobs: Sequence[Job]) -> None:
    console = _Console()
    if not jobs:
        console.print("There are no jobs.")
        return
    headings = ["id", "outcome", "objective", "created", "name"]
    rows: list[list[Any]] = [
        [job.id, _outcome(job), _objective(job), _time(job), job.name] for job in jobs
    ]
    if console.width < 110:  # an id is of no use unless it is whole
        for row in (headings, *rows):
            del row[3]
    _show_table(console, headings, rows, unbroken=len(headings) - 1)


def _objective(job: Job) -> float | None:
    return job.objective if job.objective_value is None else job.objective_value


def _outcome(job: Job) -> Any:
    return f"queued #{job.position}" if job.position else _word(job.status or job.state)


def show_job(job: Job, everything: bool) -> None:
    console = _Console()
    progress = None if job.ended or job.progress is None else job.progress
    facts = {
        "name": job.name,
        "state": job.state,
        "position": job.position,
        "size": job.size and "{variables:,} variables, {rows:,} rows".format(**job.size),
        "created": _time(job),
        "iteration": progress and progress.iteration,
        "gap": progress and progress.gap,
        "error": job.error,
    }
    _show_facts(console, facts)
    if job.result is not None:
        console.print()
        show_result(job.result, everything)


def _time(job: Job) -> str:
    return job.created_at.astimezone().strftime("%Y-%m-%d %H:%M:%S")
