from pathlib import Path

import pytest

import reachcurve
from tests.support.server import eventually, is_gone, running_server

EXAMPLE = Path(__file__).parents[3] / "examples" / "follows.csv"


@pytest.mark.slow
def test_a_new_server_answers_a_study_before_it_has_compiled_the_rest(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "kernels"))
    with running_server(tmp_path / "data") as server:
        client = reachcurve.Client(server.url, progress=False)
        result = client.run(client.upload(EXAMPLE), p=1, budget=1, strategies=["degree"])
        assert result.panels[0].curves[0].mean[-1] > 1
        assert server.http.get("/v1/health").json()["kernels"] == "compiling"
        compiler = eventually(lambda: server.worker("compiler"))
        assert server.stop() == 0 and is_gone(compiler) and "Traceback" not in server.log()
