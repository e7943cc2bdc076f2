import subprocess
import sys

import pytest

from reachcurve import InputError, kernel_cache, warmup
from reachcurve.backends.choose import choose_backend, diagnose
from reachcurve.jit import kernel
from reachcurve.kernel_cache import has_been_compiled
from reachcurve.resources import Resources


def test_the_cache_tells_a_compiled_kernel_from_a_new_one():
    @kernel
    def never_called():
        return 1

    warmup.compile_kernels()
    assert warmup.kernels_are_cached()
    assert not has_been_compiled(never_called)


def test_cached_kernels_run_without_the_compiler_which_still_starts_for_a_new_one():
    warmup.compile_kernels()
    script = """
import sys
from reachcurve import jit, warmup
warmup.compile_kernels()
print("numba.np.linalg" in sys.modules)
print(jit.numba.njit(lambda: 7)(), "numba.np.linalg" in sys.modules)
"""
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert printed.split() == ["False", "7", "True"]


@pytest.mark.parametrize("checked", [(0, 0), (99, 0)])
def test_a_kernel_is_cached_on_any_numba(monkeypatch, tmp_path, checked):
    def doubled(number):
        return 2 * number

    monkeypatch.setattr(kernel_cache, "_NEWEST_CHECKED", checked)
    monkeypatch.setattr(kernel_cache.numba.config, "CACHE_DIR", str(tmp_path))
    first, second = kernel(doubled), kernel(doubled)
    assert (first(2), second(3)) == (4, 6)
    assert [len(each.stats.cache_hits) for each in (first, second)] == [0, 1]


def test_the_cpu_passes_its_self_check():
    finding = next(diagnose(Resources()))
    assert (finding.name, finding.passed) == ("CPU", True)


@pytest.mark.parametrize(("name", "scheduler"), [("tpu", None), ("gpu", "tcp://127.0.0.1:1")])
def test_impossible_backends_are_refused(name, scheduler):
    with pytest.raises(InputError, match="backend"):
        choose_backend(name, Resources(), scheduler)
