import pytest

from streams.bus.connection import open_bus


@pytest.fixture
async def shared_bus(module_server_settings):
    """A bus on topics that the module's tests share."""
    async with open_bus(module_server_settings) as bus:
        yield bus


@pytest.fixture(scope="module")
def a_dispatch(dispatch_command):
    return dispatch_command()


@pytest.fixture
def start(shared_bus, street, a_dispatch):
    """`start(Roads)` is a new process for that subject."""
    return lambda subject: subject(shared_bus, street, a_dispatch)
