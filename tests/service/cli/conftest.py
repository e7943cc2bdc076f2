from typing import NamedTuple

import pytest

from reachcurve_service.cli import main


class Done(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command line in a folder with `star.txt`: a, b and c follow hub, and d follows a."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "star.txt").write_text("a hub\nb hub\nc hub\nd a\nd a\nd d\n")

    def run(line, *more):
        with pytest.raises(SystemExit) as ended:
            main([*line.split(), *more])
        return Done(ended.value.code, *capsys.readouterr())

    return run
