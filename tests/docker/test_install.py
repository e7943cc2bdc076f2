"""The ways to install reachcurve, each into a new environment and used outside the checkout."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.docker.replay import ROOT, installer_settings

pytestmark = pytest.mark.slow


def run(folder, *command):
    environment = installer_settings() | {"PATH": os.environ["PATH"]}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout


def wheel(folder):
    run(folder, sys.executable, "-m", "pip", "wheel", "--no-deps", ROOT)
    [built] = folder.glob("reachcurve-*.whl")
    return built


def repository(folder):
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize("package", [wheel, repository])
def test_an_install_runs_the_demo(package, tmp_path):
    run(tmp_path, sys.executable, "-m", "venv", "env")
    tools = tmp_path / "env" / "bin"
    run(tmp_path, tools / "pip", "install", "-c", ROOT / "constraints.txt", package(tmp_path))
    printed = run(tmp_path, tools / "reachcurve", "demo")
    assert "greedy" in printed and "generated" in printed.lower()
    [plot] = tmp_path.glob("*.png")
    assert plot.read_bytes().startswith(b"\x89PNG")
    reading = "from reachcurve_gpu.sources import kernel_parameters; print(*kernel_parameters())"
    assert "draw_live_arcs" in run(tmp_path, tools / "python", "-c", reading)


@pytest.mark.parametrize(("extra", "cuda"), [("gpu", 13), ("gpu-cu12", 12)])
def test_the_gpu_extras_resolve_with_our_pins(extra, cuda):
    resolved = run(
        ROOT,
        *(Path(sys.executable).with_name("uv"), "pip", "compile", "pyproject.toml"),
        *("--extra", extra, "--extra", "cluster", "--constraints", "constraints.txt"),
        *("--python", sys.executable, "--no-header", "--no-annotate"),
    )
    assert f"pylibcugraph-cu{cuda}==26.10" in resolved
    assert f"cupy-cuda{cuda}x==" in resolved
    assert f"-cu{25 - cuda}==" not in resolved
