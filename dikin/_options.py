"""The arguments of `dikin solve`, `verify` and `jobs`."""

import argparse
import json
from typing import Any

DEFAULT_URL = "http://127.0.0.1:8000"
_SWITCH: dict[str, Any] = {"action": "store_true", "default": None}

# These have options of their own. `--set` reaches every setting.
SETTINGS: dict[str, dict[str, Any]] = {
    "method": {"metavar": "NAME", "help": "the algorithm (default: hsd, admm or line_search)"},
    "tolerance": {"metavar": "EPS", "help": "the accuracy to prove (default: 1e-8)"},
    "max_iterations": {"metavar": "N", "help": "stop after this many iterations"},
    "time_limit": {"metavar": "SECONDS", "help": "stop after this long"},
    "prove": _SWITCH | {"help": "also prove the answer, with no tolerance"},
    "relax_integrality": _SWITCH | {"help": "let integer variables take fractional values"},
    "ranges": _SWITCH | {"help": "give the ranges over which an LP's prices and point hold"},
    "repair": _SWITCH | {"help": "if infeasible, give the least move of limits that mends it"},
}

_SOLVE_EXITS = """exit status:
  0 optimal or locally_optimal  5 no claim: a limit was reached, or a stall
  1 failed or cancelled         6 near_optimal
  2 bad input                   7 service out of reach, or key refused
  3 infeasible                  8 locally_infeasible
  4 unbounded"""
_VERIFY_EXITS = """exit status:
  0 valid   1 not valid   2 bad input   7 service out of reach, or key refused"""


def add_commands(commands: Any) -> None:
    solve = _command(commands, "solve", "solve a problem, here or on a service", _SOLVE_EXITS)
    solve.add_argument(
        "file", metavar="FILE", help="JSON, MPS, QPS, LP, SDPA, CBF, .mat or .nl; - for stdin"
    )
    _add_format(solve)
    solve.add_argument("--name", help="the job's label on the service")
    solve.add_argument(
        "--priority", type=int, metavar="N", help="among your jobs; higher is sooner"
    )
    solve.add_argument("-o", "--output", metavar="FILE", help="save the answer, as .json or .csv")
    solve.add_argument("--certificate", metavar="FILE", help="save the proof for `dikin verify`")
    solve.add_argument("--quiet", action="store_true", help="leave out the table of iterates")
    _add_all(solve)
    settings = solve.add_argument_group("settings")
    for name, options in SETTINGS.items():
        settings.add_argument(f"--{name.replace('_', '-')}", **options)
    settings.add_argument(
        "--set",
        action="append",
        default=[],
        type=_setting,
        metavar="NAME=VALUE",
        help="any other setting, such as seed=1; may be repeated",
    )

    verify = _command(commands, "verify", "check a certificate against a problem", _VERIFY_EXITS)
    verify.add_argument("problem", metavar="PROBLEM", help="a file in any format")
    verify.add_argument("certificate", metavar="CERTIFICATE", help="or a result; - for stdin")
    _add_format(verify)
    verify.add_argument("--relax-integrality", **SETTINGS["relax_integrality"])
    verify.add_argument(
        "--tolerance", type=float, metavar="EPS", help="in place of the certificate's own"
    )

    jobs = _command(commands, "jobs", "list a service's jobs, or show one", None, DEFAULT_URL)
    jobs.add_argument("id", nargs="?", metavar="ID", help="the job to show or act on")
    action = jobs.add_mutually_exclusive_group()
    action.add_argument("--stop", action="store_true", help="finish now, with the best iterate")
    action.add_argument("--cancel", action="store_true", help="end without a result")
    action.add_argument("--delete", action="store_true", help="end and erase")
    action.add_argument("--input", action="store_true", help="write out what was posted")
    jobs.add_argument("--state", help="only the jobs in these states, comma-separated")
    jobs.add_argument("--name", help="only the jobs of this name")
    jobs.add_argument("--limit", type=_count, default=20, metavar="N", help="(default: 20)")
    _add_all(jobs)


def _command(
    commands: Any, name: str, summary: str, epilog: str | None, url: str = "this process"
) -> argparse.ArgumentParser:
    command = commands.add_parser(
        name,
        help=summary,
        description=summary,
        epilog=epilog,
        allow_abbrev=False,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    command.add_argument("--url", help=f"the service (default: DIKIN_URL, or else {url})")
    command.add_argument("--api-key", metavar="KEY", help="its key (default: DIKIN_API_KEY)")
    command.add_argument("--json", action="store_true", help="write the answer as JSON")
    return command


def _add_format(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--format", help="json, mps, lp, sdpa, cbf, nl or sedumi, in place of detection"
    )


def _add_all(command: argparse.ArgumentParser) -> None:
    command.add_argument("--all", action="store_true", help="show every row of long tables")


def _setting(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not (name and equals and value):
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, found {text!r}")
    name = name.replace("-", "_")
    try:
        return name, json.loads(value)
    except ValueError:
        return name, value


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"expected a whole number from 1, found {text!r}")
    return int(text)
