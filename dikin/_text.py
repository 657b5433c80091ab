"""Plain text for a terminal: harmless names, and the table of iterates."""

import time
from collections.abc import Callable, Mapping
from typing import Any

# The field, its heading, its width and its format. A line fits in 80 columns.
_COLUMNS = (
    ("iteration", "iter", 5, "d"),
    ("primal_objective", "primal", 15, ".7e"),
    ("dual_objective", "dual", 15, ".7e"),
    ("gap", "gap", 9, ".1e"),
    ("primal_residual", "p.resid", 9, ".1e"),
    ("dual_residual", "d.resid", 9, ".1e"),
    ("step", "step", 8, ".2g"),
    ("seconds", "seconds", 9, ".3f"),
)
HEADING = "".join(heading.rjust(width) for _, heading, width, _ in _COLUMNS)

_ALWAYS_SHOWN = 50
_LINE_SECONDS = 0.25


def harmless(text: str) -> str:
    """With escapes in place of whatever a terminal would obey rather than show."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


class IterateTable:
    """Writes a line for each iterate. Past the first 50 it thins them out, but for the last."""

    def __init__(self, write: Callable[[str], object]) -> None:
        self._write = write
        self._lines = 0
        self._due = 0.0
        self._held: Mapping[str, Any] | None = None

    def add(self, iterate: Mapping[str, Any]) -> None:
        self._held = iterate
        if self._lines < _ALWAYS_SHOWN or time.monotonic() >= self._due:
            self.flush()

    def flush(self) -> None:
        if self._held is None:
            return
        if not self._lines:
            self._write(HEADING)
        cells = (_cell(self._held.get(name), width, form) for name, _, width, form in _COLUMNS)
        self._write("".join(cells))
        self._held, self._lines, self._due = None, self._lines + 1, time.monotonic() + _LINE_SECONDS


def _cell(value: Any, width: int, form: str) -> str:
    return f" {'-' if value is None else format(value, form):>{width - 1}}"
