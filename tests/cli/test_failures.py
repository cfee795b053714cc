"""Status 1 means "not found", and nothing else."""

import os
import subprocess
import sys

import pytest
from click.testing import CliRunner

import qbp
from qbp.cli import main

COMMANDS = ["--help", "db list", "db list --json", "match midi_db/taps.mid"]


def run(command, stdout):
    arguments = [sys.executable, "-m", "qbp", *command.split()]
    outcome = subprocess.run(arguments, stdout=stdout, stderr=subprocess.PIPE, text=True)
    lines = [line for line in outcome.stderr.splitlines() if "Compiling" not in line]
    return outcome.returncode, lines


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="it needs a device that is full")
@pytest.mark.parametrize("command", COMMANDS)
def test_a_full_output_is_an_error(command):
    with open("/dev/full", "w") as full:
        message = "qbp: The output cannot be written: No space left on device."
        assert run(command, full) == (2, [message])


@pytest.mark.skipif(os.name != "posix", reason="it needs a pipe that can break")
@pytest.mark.parametrize("command", COMMANDS[:2])
def test_a_reader_that_has_gone_ends_the_command_quietly(command):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "w") as pipe:
        assert run(command, pipe) == (141, [])


@pytest.mark.parametrize(
    ("error", "cause"),
    [
        (ZeroDivisionError("two\nlines"), "ZeroDivisionError: two lines"),
        (EOFError(), "EOFError"),
        (MemoryError(), "not enough memory"),
    ],
)
def test_an_unexpected_exception_is_one_line(monkeypatch, error, cause):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(qbp, "identify_many", fail, raising=False)
    outcome = CliRunner().invoke(main, ["match", "take.wav"])
    assert (outcome.exit_code, outcome.stderr.count("\n"), cause in outcome.stderr) == (2, 1, True)
    outcome = CliRunner().invoke(main, ["match", "take.wav"], env={"QBP_TRACEBACK": "1"})
    assert (outcome.exit_code, "Traceback" in outcome.stderr) == (2, True)
