"""The `venue` fixture. pytest loads this in every run, so it imports the venue only for a test that wants one."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from precedence.testing import Venue


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", "venue(**keywords): the arguments of the precedence.testing.Venue in `venue`")


@pytest.fixture
def venue(request: pytest.FixtureRequest) -> Iterator["Venue"]:
    """A private venue on which ALICE and BOB trade XYZ, unless `@pytest.mark.venue(...)` says otherwise."""
    from precedence.testing import Venue

    mark = request.node.get_closest_marker("venue")
    with Venue(*mark.args, **mark.kwargs) if mark else Venue() as running:
        yield running
