"""Choosing the GPU, falling back from it, and `doctor`."""

import logging
import subprocess
import sys
from contextlib import closing

import pytest

from reachcurve.backends.choose import choose_backend
from reachcurve.io.table_engine import import_tables
from reachcurve.runtime.errors import BackendError
from reachcurve.study.self_check import diagnose
from tests.gpu.cases import RESOURCES
from tests.gpu.machines import GIGABYTE, simulated, simulated_environment
from tests.support.server import SERVE, environment, eventually, running_server


def assert_falls_back(reason, caplog):
    with caplog.at_level(logging.INFO), closing(choose_backend("auto", RESOURCES)) as backend:
        assert backend.name == "cpu"
        assert reason in backend.reason
        assert backend.reason in caplog.text
    with pytest.raises(BackendError) as refusal:
        choose_backend("gpu", RESOURCES)
    assert str(refusal.value) == backend.reason


def merge_all_components(monkeypatch):
    import pylibcugraph

    right = pylibcugraph.strongly_connected_components

    def wrong(**arguments):
        vertices, labels = right(**arguments)
        return vertices, labels * 0

    monkeypatch.setattr(pylibcugraph, "strongly_connected_components", wrong)


def test_without_cupy_nothing_heavy_is_imported():
    program = """
import sys
sys.modules["cupy"] = None
from reachcurve.io.table_engine import import_tables
with import_tables("auto") as tables:
    assert tables is None
print(*sorted(name for name in sys.modules if name.startswith(("reachcurve_gpu", "numba", "dask"))))
"""
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert loaded.split() == ["reachcurve_gpu", "reachcurve_gpu.plugin"]


def test_missing_libraries_fall_back(monkeypatch, caplog):
    monkeypatch.setitem(sys.modules, "cupy", None)
    assert_falls_back("Install the extra `gpu`", caplog)


def test_no_device_falls_back(caplog):
    with simulated():
        assert_falls_back("No GPU can be used: cudaErrorNoDevice", caplog)


def test_wrong_answers_fall_back_and_free_the_gpu(monkeypatch, caplog):
    with simulated(GIGABYTE) as [gpu]:
        merge_all_components(monkeypatch)
        assert_falls_back("differ from the CPU's", caplog)
        assert gpu.resource is None


def test_an_error_of_any_kind_falls_back(monkeypatch, caplog):
    def fail(**options):
        raise LookupError("NVML Shared Library Not Found")

    with simulated(GIGABYTE, GIGABYTE):
        monkeypatch.setattr("dask_cuda.LocalCUDACluster", fail)
        assert_falls_back("NVML Shared Library Not Found", caplog)


def test_a_cudf_that_misreads_is_not_used(monkeypatch):
    with simulated(GIGABYTE):
        import cudf

        monkeypatch.setattr(cudf.Index, "to_arrow", lambda index: index._values.sort())
        with import_tables("auto") as tables:
            assert tables is None
        with pytest.raises(BackendError, match="does not read ids"), import_tables("gpu"):
            pass


@pytest.mark.slow
def test_doctor_compares_every_model_and_times_a_study(monkeypatch):
    with simulated(GIGABYTE) as [gpu]:
        from reachcurve_gpu import self_check, sources

        monkeypatch.setattr(self_check, "TIMED_ARCS", 5000)
        findings = [found for found in diagnose(RESOURCES) if found.name.startswith("GPU")]
        assert all(found.passed for found in findings), findings
        names = " ".join(found.name for found in findings)
        for part in ("import", "cascade", "readers", "threshold", "decreasing", "trivalency"):
            assert part in names
        assert " s against " in findings[-1].detail
        assert set(sources.kernel_parameters()) <= set(gpu.calls)

        merge_all_components(monkeypatch)
        assert any(found.passed is False for found in diagnose(RESOURCES))


@pytest.mark.slow
def test_a_server_imports_and_studies_on_the_gpu(monkeypatch, tmp_path):
    for name, value in simulated_environment(1).items():
        monkeypatch.setenv(name, value)
    with running_server(tmp_path / "data", backend="auto") as server:
        eventually(lambda: "1 × Simulated GPU" in server.http.get("/v1/health").text)
        graph = server.upload(b"1 2\n2 3\n3 4\n", direction="flows")
        result = server.result(server.submit(graph, p=1, budget=1, method="pruned"))
        assert "Importing with cuDF" in server.log()
    assert result["backend"] == "gpu"
    assert result["panels"][0]["curves"][0]["mean"] == [4]


@pytest.mark.slow
def test_a_server_that_must_use_a_gpu_exits_without_one(tmp_path):
    settings = environment(backend="gpu", port=0, data_dir=tmp_path) | simulated_environment(0)
    done = subprocess.run(SERVE, env=settings, capture_output=True, text=True, timeout=180)
    assert done.returncode == 1
    assert "No GPU can be used: cudaErrorNoDevice" in done.stderr
    assert "Traceback" not in done.stderr
