"""The `dikin` command. Each subcommand imports only what it runs."""

import argparse
import os
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from . import __version__
from ._options import add_commands
from ._own_packages import prefer_own_packages
from ._startup import rare_collections

if TYPE_CHECKING:
    from worker.config import Config

# Each option sets the variable DIKIN_<NAME>, so that child processes have it too.
_OPTIONS: dict[str, dict[str, Any]] = {
    "host": {"help": "the address to listen on (default: 127.0.0.1)"},
    "port": {"type": int, "help": "the port to listen on (default: 8000)"},
    "allow_no_keys": {
        "action": "store_const",
        "const": True,
        "help": "listen beyond loopback although DIKIN_API_KEYS is not set",
    },
    "data_dir": {"metavar": "DIR", "help": "where to keep jobs (default: your data folder)"},
    "workers": {"type": int, "metavar": "N", "help": "solves at once (default: one per core)"},
}
_LISTENING = ("host", "port", "allow_no_keys")


def _serve(config: "Config") -> int:
    from ._supervisor import Supervisor

    return Supervisor(config).run()


def _api(config: "Config") -> int:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the cores are the workers'
    from service import server

    server.run(config, __version__)
    return 0


def _worker(config: "Config") -> int:
    from worker import pool

    pool.run(config)
    return 0


def _compile(_config: "Config") -> int:
    import solver

    solver.warm_up(lambda message: print(message, file=sys.stderr))
    return 0


_PARTS = {
    "serve": (_serve, "run the API, a worker and the job store", tuple(_OPTIONS)),
    "api": (_api, "run the API alone, against DIKIN_REDIS_URL", _LISTENING),
    "worker": (_worker, "run a worker alone, against DIKIN_REDIS_URL", ("workers",)),
    "compile": (_compile, "compile the kernels now, rather than at the first start", ()),
}
_OPERATOR = {
    "usage": "show what each key has in the job store",
    "purge": "erase a key's jobs from the job store",
}


def _add_operator_commands(commands: Any) -> None:
    for name, summary in _OPERATOR.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        command.add_argument("--data-dir", metavar="DIR", help="that of a running `dikin serve`")
        command.add_argument("--json", action="store_true", help="write the answer as JSON")
    purge = commands.choices["purge"]
    purge.add_argument("key", metavar="KEY", help="a name or an owner that `dikin usage` shows")
    purge.add_argument("--state", help="comma-separated, or all (default: those that have ended)")
    purge.add_argument(
        "--older-than", type=float, default=0, metavar="DAYS", help="only jobs posted before then"
    )


def _run_part(arguments: argparse.Namespace) -> int:
    from worker import logs
    from worker.config import ConfigError, load_config

    for name in _OPTIONS:
        if (value := getattr(arguments, name, None)) is not None:
            os.environ[f"DIKIN_{name.upper()}"] = str(value)
    try:
        config = load_config()
        logs.configure(arguments.command, config)
        if arguments.command in _OPERATOR:
            from . import _operator

            return _operator.run(config, arguments)
        return _PARTS[arguments.command][0](config)
    except ConfigError as error:
        print(f"dikin {arguments.command}: {error}", file=sys.stderr)
        return ConfigError.exit_status


def _run_command(arguments: argparse.Namespace) -> int:
    with rare_collections():
        from ._commands import run

        return run(arguments)


def _is_for_ampl(words: list[str]) -> bool:
    if "-AMPL" in words or words == ["-="]:
        return True
    if not words or words[0] in ("solve", "verify", "jobs", *_PARTS, *_OPERATOR):
        return False
    first = words[0]
    return first[:2] in ("-s", "-o") or first.endswith(".nl") or os.path.isfile(f"{first}.nl")


def _name() -> str:
    """A link named ipopt stands in for Ipopt."""
    called = os.path.splitext(os.path.basename(sys.argv[0]))[0]
    return "ipopt" if called == "ipopt" else "dikin"


def _run_for_ampl(words: list[str]) -> int:
    prefer_own_packages()
    from . import _ampl

    return _ampl.list_options() if words == ["-="] else _ampl.run(words, _name())


def _parser() -> argparse.ArgumentParser:
    # An abbreviation that works today could become ambiguous in a later release.
    parser = argparse.ArgumentParser(
        "dikin",
        description="A conic optimization solver as a web service.",
        epilog="For AMPL, Pyomo and JuMP, `dikin STUB -AMPL` solves STUB.nl and writes STUB.sol, "
        "`dikin STUB.nl` only prints the outcome, and `dikin -=` lists their options.",
        allow_abbrev=False,
    )
    # `pyomo.contrib.solver` wants Ipopt's name, a version and more words.
    version = f"{_name()} {__version__}" + " (Dikin, under that name)" * (_name() != "dikin")
    parser.add_argument("-v", "--version", action="version", version=version)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    add_commands(commands)
    for name, (_, summary, options) in _PARTS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        for option in options:
            command.add_argument(f"--{option.replace('_', '-')}", **_OPTIONS[option])
    _add_operator_commands(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        if _is_for_ampl(words):
            return _run_for_ampl(words)
        arguments = _parser().parse_args(words)
        prefer_own_packages()
        configured = arguments.command in _PARTS or arguments.command in _OPERATOR
        return (_run_part if configured else _run_command)(arguments)
    except KeyboardInterrupt:
        return 130
