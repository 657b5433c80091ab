"""`dikin solve`, `verify` and `jobs`."""

import contextlib
import inspect
import io
import os
import signal
import sys
import time
from argparse import Namespace
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from . import _display
from ._errors import AccessError, DikinError, InputError, NotFoundError, UnavailableError
from ._options import DEFAULT_URL, SETTINGS
from ._output import ENDINGS, as_json, write_answer
from ._records import Certificate, Iterate, Result
from ._startup import defer_unused_modules
from ._text import harmless

if TYPE_CHECKING:
    from ._client import Client

_FAILED, _BAD_INPUT, _NO_CLAIM, _NO_SERVICE = 1, 2, 5, 7
_EXITS = {"optimal": 0, "infeasible": 3, "unbounded": 4, "near_optimal": 6}
_EXITS |= {"locally_optimal": 0, "locally_infeasible": 8}
_RETRY_SECONDS = 30
# From what to say while waiting, to what takes the iterates.
Progress = Callable[[str], contextlib.AbstractContextManager[Callable[[Iterate], None] | None]]


class Solved(NamedTuple):
    result: Result
    certificate: Certificate | None
    load_seconds: float | None = None  # of a solve in this process


def escape_unwritable() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def run(arguments: Namespace) -> int:
    escape_unwritable()
    command = {"solve": _solve, "verify": _verify, "jobs": _jobs}[arguments.command]
    try:
        status = command(arguments)
        sys.stdout.flush()
        return status
    except KeyboardInterrupt:
        print(f"dikin {arguments.command}: interrupted", file=sys.stderr)
        raise
    except BrokenPipeError:  # as under `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + signal.SIGPIPE
    except (DikinError, OSError) as error:
        status, message = explain(error)
        print(f"dikin {arguments.command}: {harmless(message)}", file=sys.stderr)
        return status


def explain(error: DikinError | OSError) -> tuple[int, str]:
    if not isinstance(error, DikinError):
        return _BAD_INPUT, f"{error.filename}: {error.strerror}" if error.filename else str(error)
    if error.http_status == 401:
        return _NO_SERVICE, "the service wants a valid key; set DIKIN_API_KEY or give --api-key"
    message = f"{error} (job {error.job_id})" if error.job_id else str(error)
    if isinstance(error, UnavailableError | AccessError):
        return _NO_SERVICE, message
    return _BAD_INPUT if isinstance(error, InputError | NotFoundError) else _FAILED, message


def _url(arguments: Namespace) -> str:
    return os.environ.get("DIKIN_URL", "") if arguments.url is None else arguments.url


def _client(arguments: Namespace) -> "Client":
    from ._client import Client  # a solve in this process needs no HTTP

    key = arguments.api_key or os.environ.get("DIKIN_API_KEY")
    return Client(_url(arguments) or DEFAULT_URL, key, retry_seconds=_RETRY_SECONDS)


def _read(path: str) -> bytes:
    return sys.stdin.buffer.read() if path == "-" else Path(path).read_bytes()


def _solve(arguments: Namespace) -> int:
    named = {name: getattr(arguments, name) for name in SETTINGS}
    settings = {k: v for k, v in (*arguments.set, *named.items()) if v is not None}
    if arguments.set:
        from ._client import Client

        if taken := settings.keys() & inspect.signature(Client.solve).parameters:
            raise InputError(f"--set: {min(taken)!r} is not a setting")
    _check_destinations(arguments)
    shown = not arguments.quiet and (not arguments.json or sys.stderr.isatty())
    result, certificate, load_seconds = solved(
        arguments, settings, partial(_display.progress, shown)
    )
    try:
        if certificate is not None:
            Path(arguments.certificate).write_text(as_json(certificate) + "\n")
        if arguments.output is not None:
            write_answer(result, Path(arguments.output))
    finally:
        if arguments.json:
            print(as_json(result))
        else:
            _display.show_result(result, arguments.all, load_seconds)
    return _EXITS.get(result.status, _NO_CLAIM)


def _check_destinations(arguments: Namespace) -> None:
    """Before the solve rather than after it."""
    if arguments.certificate:
        _check_destination("--certificate", Path(arguments.certificate), arguments.file)
    if arguments.output is None:
        return
    path = Path(arguments.output)
    if path.suffix.lower() not in ENDINGS:
        raise InputError(f"--output: {arguments.output!r} must end in {' or '.join(ENDINGS)}")
    _check_destination("--output", path, arguments.file)
    if arguments.certificate and path.resolve() == Path(arguments.certificate).resolve():
        raise InputError(f"--output: {path} is the certificate's file too")


def _check_destination(option: str, path: Path, source: str) -> None:
    if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"{option}: cannot write {path}")
    if source != "-" and path.is_file() and path.samefile(source):
        raise InputError(f"{option}: {path} is the problem's own file")


def solved(arguments: Namespace, settings: Mapping[str, Any], progress: Progress) -> Solved:
    return (_solve_there if _url(arguments) else _solve_here)(arguments, settings, progress)


def _solve_there(arguments: Namespace, settings: Mapping[str, Any], progress: Progress) -> Solved:
    problem = _read("-") if arguments.file == "-" else Path(arguments.file)
    with _client(arguments) as client:
        waiting = f"Waiting for a worker at {client.url}"
        with _leaving_on_signals(), progress(waiting) as on_iterate:
            result = client.solve(
                problem,
                on_iterate=on_iterate,
                name=arguments.name,
                format=arguments.format,
                **({"priority": getattr(arguments, "priority", None)} | dict(settings)),
            )
        return Solved(result, client.certificate(result) if arguments.certificate else None)


@contextlib.contextmanager
def _leaving_on_signals() -> Iterator[None]:
    """`timeout 60 dikin solve` should cancel its job as Ctrl-C does."""
    before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def _solve_here(arguments: Namespace, settings: Mapping[str, Any], progress: Progress) -> Solved:
    begun = time.perf_counter()
    defer_unused_modules()
    from ._local import LocalSolve

    importing = time.perf_counter() - begun
    solve = LocalSolve(_read(arguments.file), arguments.format, settings)
    waiting = "Setting up; the first solve on a machine compiles for a few minutes"
    with progress(waiting) as on_iterate:
        result = solve.run(on_iterate or (lambda _: None))
    certificate = solve.certificate(result) if arguments.certificate else None
    return Solved(result, certificate, importing + solve.load_seconds)


def _verify(arguments: Namespace) -> int:
    from . import _local

    model = _local.LocalModel(
        _read(arguments.problem), arguments.format, arguments.problem, arguments.relax_integrality
    )
    claim = _local.claim(_read(arguments.certificate), arguments.certificate)
    if not isinstance(claim, dict):
        raise InputError(f"{arguments.certificate}: a certificate is a JSON object")
    with contextlib.ExitStack() as stack:
        checker = stack.enter_context(_client(arguments)) if _url(arguments) else _local
        verdict = checker.verify(model.standard_form, claim, tolerance=arguments.tolerance)
    verdict = model.as_written(verdict, claim)
    if arguments.json:
        print(as_json(verdict))
    else:
        _display.show_verdict(verdict)
    return 0 if verdict.valid else _FAILED


def _jobs(arguments: Namespace) -> int:
    filters = {"state": arguments.state, "name": arguments.name}
    filtered = any(value is not None for value in filters.values())
    if arguments.id is not None and filtered:
        raise InputError("give a job's ID, or --state and --name, but not both")
    if arguments.id is None and (arguments.stop or arguments.input):
        raise InputError("--stop and --input need a job's ID")
    if arguments.id is None and (arguments.cancel or arguments.delete):
        # Not --all, which means a longer listing, and has always been refused here.
        if not filtered:
            raise InputError("--cancel and --delete need a job's ID, or --state or --name")
        return _end_many(arguments, filters)
    with _client(arguments) as client:
        if arguments.input:
            sys.stdout.buffer.write(client.input(arguments.id))
            return 0
        if arguments.stop:
            client.wait(client.stop(arguments.id))
        if arguments.delete:
            client.delete(arguments.id)
            return 0
        answer: Any
        if arguments.id is None:
            jobs = list(client.jobs(None if arguments.all else arguments.limit, **filters))
            answer, show = jobs, partial(_display.show_jobs, jobs)
        else:
            job = client.cancel(arguments.id) if arguments.cancel else client.job(arguments.id)
            job = client.wait(job) if job.state == "finished" else job  # with its result
            answer, show = job, partial(_display.show_job, job, arguments.all)
    if arguments.json:
        print(as_json(answer))
    else:
        show()
    return 0


def _end_many(arguments: Namespace, filters: dict[str, Any]) -> int:
    with _client(arguments) as client:
        count = (client.cancel_many if arguments.cancel else client.delete_many)(**filters)
    done = "cancelled" if arguments.cancel else "deleted"
    print(as_json({done: count}) if arguments.json else f"Jobs {done}: {count:,}")
    return 0
