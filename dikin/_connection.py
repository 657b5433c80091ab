"""HTTP to one service: the key, errors, retries and event streams."""

import atexit
import functools
import ipaddress
import math
import os
import random
import ssl
import time
from collections.abc import Iterable, Iterator
from typing import Any

import httpx

from ._array_form import MEDIA_TYPE, ArrayBody, loads
from ._errors import DikinError, InputError, UnavailableError, http_error

# The service holds a request for a minute at most, but may take five to read a huge problem.
SILENCE_SECONDS = 90.0
_PARSE_SECONDS = 600.0
_CONNECT_SECONDS = 10.0
# An address that has never answered is more likely wrong than restarting.
_FIRST_CONTACT_SECONDS = 2.0
_FIRST_PAUSE, _LONGEST_PAUSE = 0.05, 2.0


class Patience:
    """Pauses between the tries of one request, for as long as the outage may last."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._since: float | None = None
        self.failures = 0

    def reset(self) -> None:
        self._since, self.failures = None, 0

    def pause(self, error: DikinError, asked: float = 0, most: float | None = None) -> None:
        """Sleep, or raise the error if it is time to give up."""
        now = time.monotonic()
        self._since = now if self._since is None else self._since
        left = self._since + (self._seconds if most is None else min(most, self._seconds)) - now
        if left <= 0:
            raise error
        backoff = min(_FIRST_PAUSE * 2 ** min(self.failures, 10), _LONGEST_PAUSE)
        self.failures += 1
        time.sleep(min(max(asked, backoff * _JITTER.uniform(0.5, 1)), left))


_JITTER = random.Random()  # the global generator is the user's


class Connection:
    def __init__(
        self, url: str, api_key: str | None, retry_seconds: float, http: httpx.Client | None
    ) -> None:
        address = _address(url)
        self._base = str(address).rstrip("/")
        self.url = str(address.copy_with(username=None, password=None)).rstrip("/")
        self.retry_seconds = retry_seconds
        self._headers = _authorization(api_key)
        self._borrowed = http is not None
        self._http = _open(address) if http is None else http
        self._has_answered = False
        self._takes_arrays = True
        if _is_local(address):  # compressing would take longer than sending
            self._headers["Accept-Encoding"] = "identity"

    def close(self) -> None:
        if not self._borrowed:
            self._http.close()

    def request(
        self,
        method: str,
        path: str,
        *,
        retry_seconds: float = math.inf,
        retry_full_queue: bool = True,
        raw: bool = False,
        **options: Any,
    ) -> Any:
        """The answer's JSON, or its `raw` bytes. Every request that we make is safe to repeat."""
        patience = Patience(min(self.retry_seconds, retry_seconds))
        send = self._send_arrays if isinstance(options.get("content"), ArrayBody) else self._send
        while True:
            try:
                response = send(method, path, **options)
            except httpx.RequestError as cause:
                self._after(cause, patience)
                continue
            if method == "DELETE" and response.status_code == 404 and patience.failures:
                return None  # the try whose answer was lost had worked
            if response.is_success and raw:
                return response.content
            if response.is_success:
                return None if response.status_code == 204 else self._json(response.content)
            if response.status_code == 429 and not retry_full_queue:
                raise self._refusal(response)
            self._after(response, patience)

    def events(self, path: str, after: int, silence: float, patience: Patience) -> Iterator[Any]:
        """One stream's events as (name, JSON); a sign of life has no name. It may stop early."""
        try:
            response = self._send(
                "GET", path, params={"after": after}, silence=silence, stream=True
            )
            try:
                if not response.is_success:
                    response.read()
                    self._after(response, patience)
                    return
                for name, data in _events(response.iter_bytes()):
                    patience.reset()
                    yield name, self._json(data) if data else None
            finally:
                response.close()
        except httpx.RequestError as cause:
            self._after(cause, patience)
        else:
            patience.pause(UnavailableError(f"the event stream of {self.url} keeps breaking off"))

    def _send_arrays(
        self,
        method: str,
        path: str,
        *,
        content: ArrayBody,
        headers: dict[str, str] | None = None,
        **options: Any,
    ) -> httpx.Response:
        """Or JSON, if the service knows nothing else, or if that is shorter and so may fit."""
        if not self._takes_arrays:
            return self._send(method, path, content=content.as_json(), headers=headers, **options)
        own = {"Content-Type": MEDIA_TYPE, "Content-Length": str(content.size), **(headers or {})}
        response = self._send(method, path, content=content, headers=own, **options)
        if response.status_code in (400, 415, 422):
            self._takes_arrays = MEDIA_TYPE in response.headers.get("accept-post", "")
        if response.status_code == 413 or not self._takes_arrays:
            text = content.as_json()
            if len(text) < content.size or not self._takes_arrays:
                return self._send(method, path, content=text, headers=headers, **options)
        return response

    def _send(
        self,
        method: str,
        path: str,
        *,
        headers: dict[str, str] | None = None,
        silence: float | None = None,
        stream: bool = False,
        **options: Any,
    ) -> httpx.Response:
        if silence is None:
            silence = SILENCE_SECONDS if method == "GET" else _PARSE_SECONDS
        if path.startswith("/v1/jobs") and not stream:
            headers = {"Accept": f"{MEDIA_TYPE}, application/json", **(headers or {})}
        request = self._http.build_request(
            method,
            self._base + path,
            headers=self._headers | (headers or {}),
            timeout=httpx.Timeout(silence, connect=_CONNECT_SECONDS),
            **options,
        )
        response = self._http.send(request, stream=stream)
        self._has_answered = True
        return response

    def _after(self, failure: httpx.Response | httpx.RequestError, patience: Patience) -> None:
        """Return when it is time for another try."""
        if isinstance(failure, httpx.Response):
            error = self._refusal(failure)
            if not isinstance(error, UnavailableError):
                raise error
            asked = failure.headers.get("retry-after", "")
            patience.pause(error, float(asked) if asked.isdecimal() else 0)
            return
        cause = str(failure) or type(failure).__name__
        error = UnavailableError(f"cannot reach the service at {self.url}: {cause}")
        error.__cause__ = failure
        unknown = not self._has_answered and isinstance(failure, httpx.ConnectError)
        patience.pause(error, most=_FIRST_CONTACT_SECONDS if unknown else None)

    def _refusal(self, response: httpx.Response) -> DikinError:
        status = response.status_code
        if response.headers.get("content-type", "").startswith("application/problem+json"):
            return http_error(status, str(self._json(response.content).get("detail")))
        moved = f" to {response.headers['location']}" if response.has_redirect_location else ""
        return http_error(status, f"{self.url} answered {status} {response.reason_phrase}{moved}")

    def _json(self, content: bytes) -> Any:
        try:
            return loads(content)
        except ValueError:
            raise DikinError(f"{self.url} did not answer in JSON; is it a Dikin service?") from None


def _address(url: str) -> httpx.URL:
    return _parsed(str(url).strip())


@functools.lru_cache(16)
def _parsed(text: str) -> httpx.URL:
    try:
        address = httpx.URL(text if "://" in text else f"http://{text}")
    except httpx.InvalidURL as error:
        raise InputError(f"url: {error}") from None
    if address.scheme not in ("http", "https") or not address.host or address.query:
        raise InputError("url: expected an address such as http://127.0.0.1:8000")
    if not 0 <= (address.port or 0) <= 65535:
        raise InputError(f"url: there is no port {address.port}")
    return address.copy_with(fragment=None)


def _authorization(api_key: str | None) -> dict[Any, Any]:
    key = (api_key or "").strip()
    if not key.isprintable():  # httpx would refuse it too, but show the key
        raise InputError("api_key: holds a control character")
    return {"Authorization": f"Bearer {key}".encode()} if key else {}


def _is_local(address: httpx.URL) -> bool:
    try:
        return ipaddress.ip_address(address.host).is_loopback
    except ValueError:
        return address.host == "localhost"


def shared_http(url: str) -> httpx.Client:
    """Connections that this process keeps open to a service, for callers that live too briefly."""
    return _shared_http(os.getpid(), _address(url))  # a forked child must not use its parent's


@functools.cache
def _shared_http(_pid: int, address: httpx.URL) -> httpx.Client:
    http = _open(address)
    atexit.register(http.close)
    return http


def _open(address: httpx.URL) -> httpx.Client:
    if address.scheme == "https":
        return httpx.Client()
    local = _is_local(address)
    # Loading root certificates takes longer than a small solve, and a proxy cannot reach our host.
    return httpx.Client(verify=ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT), trust_env=not local)


def _events(chunks: Iterable[bytes]) -> Iterator[tuple[str, bytes]]:
    """Lines are split as bytes, since a name may hold what Unicode calls a line separator."""
    name, data, pending = "", b"", bytearray()
    for chunk in chunks:
        pending += chunk
        if b"\n" not in chunk:
            continue
        *lines, pending = pending.split(b"\n")
        for line in lines:
            field, colon, value = line.strip().partition(b":")
            if field == b"event":
                name = value.strip().decode()
            elif field == b"data":
                data += value
            elif not colon:
                yield name, data
                name, data = "", b""
