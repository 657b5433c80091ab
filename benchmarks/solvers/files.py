"""The problems in a folder of model files."""

import sys
from collections.abc import Iterator
from pathlib import Path

import solver
from solver.formats import read


def problems_in(folder: Path) -> Iterator[tuple[str, str, solver.Problem]]:
    """Each with the names of its subfolder and its file."""
    for path in sorted(path for path in folder.rglob("*") if path.is_file()):
        try:
            yield path.parent.name, path.name, read(path.read_bytes()).problem
        except solver.InputError as error:
            print(f"skipped {path}: {error}", file=sys.stderr)
