import pytest

from benchmarks.app import launched
from tests.app_user import User


@pytest.fixture(scope="session")
def running(tmp_path_factory):
    folder = tmp_path_factory.mktemp("app") / "my project"
    with launched(folder) as (address, _):
        yield address, folder


@pytest.fixture
def user(running, request):
    """Each test has an empty scenario of its own."""
    user = User(*running, "Base")
    user.act("copy", name=request.node.name[-90:])
    yield user
    user.finish("stop")
    user.act("delete")


@pytest.fixture
def planner(user):
    """A user who has loaded the made-up town, in straight lines."""
    user.act("town")
    user.set(streets="", min_spacing="")
    return user
