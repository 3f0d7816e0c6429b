import pytest
from helpers import rich, small

import natalis


@pytest.fixture(scope="session")
def us():
    return natalis.solve("us", grid="coarse")


@pytest.fixture(scope="session")
def solved():
    """A small economy with every mechanism on."""
    return natalis.solve(rich())


@pytest.fixture
def small_file(tmp_path):
    path = tmp_path / "small.toml"
    path.write_text(small().to_toml(), encoding="utf-8")
    return path
