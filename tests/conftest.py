import numba
import pytest
from helpers import rich, small

import natalis
from natalis.household.mechanism import REGISTERED
from natalis.household.stages import STAGES
from natalis.scenario.registry import SECTIONS


@pytest.fixture(scope="session", autouse=True)
def one_thread():
    """The tests run in two processes, and their grids are too small to gain from more threads."""
    numba.set_num_threads(1)


@pytest.fixture(autouse=True)
def nothing_stays_registered():
    stages, sections = list(STAGES), dict(SECTIONS)
    yield
    STAGES[:], REGISTERED[:] = stages, []
    SECTIONS.clear()
    SECTIONS.update(sections)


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
