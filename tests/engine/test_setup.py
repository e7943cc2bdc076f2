import pytest

from reachcurve import InputError, warmup
from reachcurve.backends.choose import choose_backend, diagnose
from reachcurve.jit import has_been_compiled, kernel
from reachcurve.resources import Resources


def test_the_cache_tells_a_compiled_kernel_from_a_new_one():
    @kernel
    def never_called():
        return 1

    warmup.compile_kernels()
    assert warmup.kernels_are_cached()
    assert not has_been_compiled(never_called)


def test_the_cpu_passes_its_self_check():
    finding = next(diagnose(Resources()))
    assert (finding.name, finding.passed) == ("CPU", True)


@pytest.mark.parametrize(("name", "scheduler"), [("tpu", None), ("gpu", "tcp://127.0.0.1:1")])
def test_impossible_backends_are_refused(name, scheduler):
    with pytest.raises(InputError, match="backend"):
        choose_backend(name, Resources(), scheduler)
