"""One problem on its way to becoming a job, and being withdrawn if its caller gives up."""

import uuid
from typing import Any

from ._connection import Connection
from ._errors import DikinError, InputError
from ._records import Job

_CANCEL_SECONDS = 10.0


class Submission:
    PATH, RECORD = "/v1/jobs", Job

    def __init__(self, connection: Connection, body: dict[str, Any], key: str | None) -> None:
        key = uuid.uuid4().hex if key is None else str(key)
        if not (key and key.isascii() and key.isprintable() and key == key.strip()):
            raise InputError("idempotency_key: expected printable ASCII, with no space at its ends")
        self._connection = connection
        self._body = body
        self._key = key
        self._unanswered = False
        self.job: Job | None = None

    def post(self, wait: float | None = None, **options: Any) -> Job:
        params = self._body["params"] | ({} if wait is None else {"wait": wait})
        try:
            fields = self._connection.request(
                "POST",
                self.PATH,
                headers={"Idempotency-Key": self._key},
                extensions={"trace": self._note},
                **(self._body | {"params": params} | options),
            )
        except DikinError:
            self._unanswered = False
            raise
        self.job, self._body = self.RECORD(fields), {}
        return self.job

    def _note(self, event: str, _: Any) -> None:
        self._unanswered |= event.endswith("send_request_body.complete")

    def withdraw(self) -> bool:
        """Cancel the job, if there is one, and say whether the service could be reached.

        This runs while another error is on its way up, so it raises none of its own.
        """
        try:
            if self.job is None and self._unanswered:
                self.post(retry_seconds=0)  # the same key gives the id that we did not wait for
            if self.job is not None and not self.job.ended:
                path = f"{self.PATH}/{self.job.id}/cancel"
                self._connection.request("POST", path, retry_seconds=0, silence=_CANCEL_SECONDS)
        except DikinError as error:
            return error.http_status is not None
        return True
