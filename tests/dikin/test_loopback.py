"""The client's own HTTP, against what a proxy or a dying service on this machine may answer."""

import gzip
import socket
import threading
from contextlib import contextmanager

import pytest

import dikin

BODY = b'{"id":"a1"}'
OK = b"HTTP/1.1 200 OK\r\n"
SIZED = OK + b"Content-Length: 11\r\n\r\n" + BODY


@contextmanager
def answering(*connections):
    """A client, and its requests. Each connection gives its answers in turn, and then hangs up."""
    requests, hung_up = [], threading.Semaphore(0)

    def serve():
        for answers in connections:
            with listener.accept()[0] as peer:
                for answer in answers:
                    requests.append(peer.recv(2**16))
                    peer.sendall(answer)
            hung_up.release()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, daemon=True).start()
        url = f"http://127.0.0.1:{listener.getsockname()[1]}/my dikin"
        with dikin.Client(url, "clé", retry_seconds=0) as client:
            yield client, requests, hung_up


@pytest.mark.parametrize(
    "answer",
    [
        SIZED,
        b"HTTP/1.1 103 Early Hints\r\nLink: <a>\r\n\r\n" + SIZED,
        OK
        + b'Transfer-Encoding: chunked\r\n\r\n1;a=b\r\n{\r\na\r\n"id":"a1"}\r\n0\r\nA: b\r\n\r\n',
        OK + b"Content-Encoding: gzip\r\nContent-Length: 31\r\n\r\n" + gzip.compress(BODY, mtime=0),
    ],
)
def test_answers_follow_one_another_on_one_connection(answer):
    with answering([answer, b"HTTP/1.1 204 No Content\r\n\r\n", answer]) as (client, requests, _):
        assert (client.job("a1").id, client.delete("a1"), client.job("a1").id) == ("a1", None, "a1")
    assert requests[1].startswith(b"DELETE /my%20dikin/v1/jobs/a1 HTTP/1.1\r\nHost: 127.0.0.1:")
    assert "\r\nAuthorization: Bearer clé\r\n".encode() in requests[1]


@pytest.mark.parametrize("answer", [SIZED, b"HTTP/1.0 200 OK\r\n\r\n" + BODY])
def test_a_connection_that_was_closed_is_not_used_again(answer):
    with answering([answer], [SIZED]) as (client, _, hung_up):
        assert client.job("a1").id == "a1"
        hung_up.acquire()
        assert client.job("a1").id == "a1"


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (b"", "broke off"),
        (SIZED[:25], "broke off"),
        (SIZED[:-1], "broke off"),
        (OK + b"Transfer-Encoding: chunked\r\n\r\nb\r\n" + BODY + b"\r\n", "broke off"),
        (b"-ERR unknown command\r\n", "not HTTP"),
        (b"HTTP/1.1 502 Bad Gateway\r\n\r\n", "502 Bad Gateway"),
    ],
)
def test_a_broken_answer_is_an_outage(answer, cause):
    with answering([answer]) as (client, *_), pytest.raises(dikin.UnavailableError, match=cause):
        client.job("a1")
