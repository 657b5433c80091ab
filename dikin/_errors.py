"""What the client raises. An infeasible problem is no error: see `Result.status`."""


class DikinError(Exception):
    """The base of all the client's errors. `http_status` and `job_id` are None where unknown."""

    def __init__(
        self, message: str, *, http_status: int | None = None, job_id: str | None = None
    ) -> None:
        super().__init__(message)
        self.http_status = http_status
        self.job_id = job_id


class InputError(DikinError, ValueError):
    """The problem or a setting is not valid. The message names the cause and the place."""


class LimitError(InputError):
    """The problem is past one of the service's size limits."""


class AccessError(DikinError):
    """The service wants a valid key, or does not answer to this host name."""


class NotFoundError(DikinError):
    """There is no such job under this key."""


class NoResultError(DikinError):
    """The job has no result."""


class JobFailedError(NoResultError):
    """The job ended in a failure, such as a memory limit."""


class JobCancelledError(NoResultError):
    """The job was cancelled."""


class UnavailableError(DikinError):
    """The service stayed out of reach, or too busy, through all retries."""


class WaitTimeoutError(DikinError, TimeoutError):
    """The job did not end within `timeout`."""


_BY_STATUS: dict[int, type[DikinError]] = {
    400: InputError,
    401: AccessError,
    403: AccessError,
    404: NotFoundError,
    409: NoResultError,
    413: LimitError,
    422: InputError,
    **dict.fromkeys((429, 502, 503, 504), UnavailableError),
}


def http_error(status: int, message: str) -> DikinError:
    return _BY_STATUS.get(status, DikinError)(message, http_status=status)
