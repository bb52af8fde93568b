import pytest

from .results import record


@pytest.fixture
def run(method):
    return lambda name, flow, *arguments: record(method, name, flow(method, *arguments))
