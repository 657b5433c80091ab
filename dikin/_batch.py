"""Many problems at once: queue as many as the service takes, and collect them in order."""

from collections import deque
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from ._bodies import Problem, submission
from ._connection import Connection
from ._errors import DikinError, InputError, NoResultError, NotFoundError, UnavailableError
from ._records import Job, Result
from ._submission import Submission


class Batch:
    def __init__(
        self, connection: Connection, await_result: Callable[[Job], Result], return_errors: bool
    ) -> None:
        self._connection = connection
        self._await_result = await_result
        self._return_errors = return_errors
        self._outcomes: dict[int, Result | DikinError] = {}
        self._pending: deque[tuple[int, Submission]] = deque()

    def solve(
        self, problems: Iterable[Problem], settings: Mapping[str, Any]
    ) -> list[Result | DikinError]:
        try:
            for position, problem in enumerate(problems):
                try:
                    self._post(position, submission(problem, settings, None, None))
                except InputError as error:
                    self._fail(position, error)
            while self._pending:
                self._collect_oldest()
        except BaseException:
            for _, posting in reversed(self._pending):  # else each starts as the last one stops
                if not posting.withdraw():
                    break
            raise
        return [self._outcomes[position] for position in range(len(self._outcomes))]

    def _post(self, position: int, body: dict[str, Any]) -> None:
        posting = Submission(self._connection, body, None)
        self._pending.append((position, posting))
        while posting.job is None:
            alone = len(self._pending) == 1
            try:
                posting.post(retry_full_queue=alone)
            except InputError:
                self._pending.pop()
                raise
            except UnavailableError as error:
                if alone or error.http_status != 429:
                    raise
                self._collect_oldest()  # which makes room, however long it takes

    def _collect_oldest(self) -> None:
        position, posting = self._pending[0]
        assert posting.job is not None
        try:
            self._outcomes[position] = self._await_result(posting.job)
        except (NoResultError, NotFoundError) as error:
            self._fail(position, error)
        self._pending.popleft()

    def _fail(self, position: int, error: DikinError) -> None:
        error.add_note(f"The problem is at position {position}.")
        if not self._return_errors:
            raise error
        self._outcomes[position] = error
