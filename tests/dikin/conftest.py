import pytest

import dikin
from tests.stacks import Stack


@pytest.fixture
def client(service):
    with dikin.Client(service.url) as client:
        yield client


@pytest.fixture(scope="session")
def scripted_api():
    """An API with a key and a short queue. See scripted_worker.py for what its worker does."""
    with Stack() as stack:
        stack.redis()
        worker = stack.worker(scripted=True)
        api = stack.api(api_keys="clé", max_queued_jobs=3)
        api.await_route("/readyz", worker)
        yield api


@pytest.fixture
def scripted(scripted_api):
    """A client of that API, which starts without jobs."""
    with dikin.Client(scripted_api.url, "clé") as client:
        yield client
        for job in list(client.jobs()):
            client.delete(job)
