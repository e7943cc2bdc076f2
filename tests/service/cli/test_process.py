"""What only a real process, terminal or signal can show."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import numba
import pexpect
import pytest

from reachcurve_service.cli.feedback import announcing_compilation
from tests.support.server import PATIENCE

RUN = [
    "-m",
    "reachcurve_service.cli",
    "run",
    str(Path(__file__).parents[3] / "examples/follows.csv"),
]
ENDLESS = ["--p", ",".join(["0.2"] * 32), "--samples", "1000000", "--strategies", "random"]


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "reachcurve_service.cli", "run", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numba", "numpy", "polars", "matplotlib", "fastapi", "httpx"}


def test_compiling_is_announced_once_and_only_when_it_happens(capsys):
    first, second = numba.njit(lambda: 1), numba.njit(lambda: 2)
    for announcements in (1, 0):
        with announcing_compilation():
            first(), second()
        assert capsys.readouterr().err.count("Compiling kernels") == announcements


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_terminal_gets_a_bar_and_a_signal_leaves_nothing(stop, tmp_path):
    env = {"PATH": os.environ["PATH"], "TERM": "xterm", "TMPDIR": str(tmp_path)}
    env |= {name: value for name, value in os.environ.items() if name.startswith("NUMBA_")}
    child = pexpect.spawn(
        sys.executable, RUN + ENDLESS, env=env, encoding="utf-8", timeout=PATIENCE
    )
    try:
        child.expect(r"Studying[^\n]*━[^\n]*scoring")
        assert any(tmp_path.iterdir())
        child.kill(stop)
        assert "Traceback" not in child.read()
        assert child.wait() == 128 + stop
    finally:
        child.close(force=True)
    assert not any(tmp_path.iterdir())
