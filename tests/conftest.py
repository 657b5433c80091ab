import signal

import pytest

from tests.stacks import Stack

# A shell starts background jobs with Ctrl-C ignored, which processes under test would inherit.
if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def stack():
    """Starts real processes for one test."""
    with Stack() as stack:
        yield stack


@pytest.fixture(scope="session")
def service():
    """A client of one ready `dikin serve`, shared by all tests. Its address is `service.url`."""
    with Stack() as stack:
        yield stack.serve(workers=2)


@pytest.fixture(scope="session")
def idle_api():
    """A client of an API that has no worker, so that its jobs stay queued."""
    with Stack() as stack:
        stack.redis()
        yield stack.api()
