"""Help and usage errors are where typer, click and rich of different ages fall out."""

import pytest
from helpers import run
from typer.main import get_command

from natalis.cli import app


@pytest.mark.parametrize("command", get_command(app).commands)
def test_every_command_shows_its_usage(command):
    helped, mistaken = run(command, "--help"), run(command, "--no-such-option")
    assert (helped.exit_code, mistaken.exit_code) == (0, 2)
    assert "Usage" in helped.stdout
    assert "Usage" in mistaken.stderr
