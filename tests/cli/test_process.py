"""What only a real process shows: imports, signals, terminals and pipes."""

import os
import signal
import subprocess
import sys

import pytest

from tests.support.strict_json import strict_json

OPFCORE = [sys.executable, "-m", "opfcore"]

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs terminals and signals of POSIX")


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "opfcore", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "click" in imported
    assert not imported & {"numpy", "scipy", "casadi", "rich", "matplotlib", "pandas"}
    assert "solve" in done.stdout


def test_an_error_reaches_the_shell():
    done = subprocess.run([*OPFCORE, "flow", "absent.m"], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)


@posix_only
def test_progress_shows_on_a_terminal_and_ctrl_c_gives_the_best_so_far():
    reader, terminal = os.openpty()
    arguments = ["solve", "ieee30/cost", "--algorithm", "de", "--evaluations", "1e10", "--json"]
    process = subprocess.Popen(
        [*OPFCORE, *arguments, "--time-limit", "60"],
        stdout=subprocess.PIPE,
        stderr=terminal,
        env={**os.environ, "TERM": "xterm"},
        # A background job inherits SIGINT as ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    os.close(terminal)
    with process, os.fdopen(reader, "rb", buffering=0) as screen:
        shown = b""
        while b"evaluations, best" not in shown and (more := screen.read(4096)):
            shown += more
        process.send_signal(signal.SIGINT)
        printed = strict_json(process.communicate()[0])
    assert process.returncode == 0
    assert (printed["feasible"], printed["stopped"]) == (True, "interrupted")


@posix_only
@pytest.mark.parametrize("options", [[], ["--json"]])
def test_a_closed_pipe_is_not_reported_as_infeasible(options):
    reader, writer = os.pipe()
    os.close(reader)
    command = [*OPFCORE, "flow", "ieee30", *options]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def test_output_survives_an_ascii_locale():
    environment = {**os.environ, "PYTHONIOENCODING": "ascii"}
    done = subprocess.run([*OPFCORE, "list", "studies"], capture_output=True, env=environment)
    assert done.returncode == 0
    assert b"feeder119/joint" in done.stdout
    assert b"\\u" not in done.stdout
