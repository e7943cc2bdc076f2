import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from reachcurve import warmup

EXAMPLE = Path(__file__).parents[1] / "examples" / "follows.csv"


@pytest.mark.slow
def test_the_usual_steps_compile_what_a_default_study_needs_and_the_heap_as_celf_uses_it():
    script = f"""
import gc, reachcurve
from reachcurve import warmup
from reachcurve.runtime.compiler import Kernel
def loaded():
    kernels = [each for each in gc.get_objects() if type(each) is Kernel]
    return [(each.__name__, types) for each in kernels for types in each.signatures]
graph = reachcurve.load({str(EXAMPLE)!r})
warmup._use_heap(graph)
of_heap = set(loaded())
warmup._take(range(len(warmup._USUAL)))
before = loaded()
for method in ("pruned", "reverse"):
    reachcurve.run(graph, p=[0.05, 0.9], method=method, precision=0.1)
print(*(name for name, types in loaded() if (name, types) not in before), end="|")
names = [name for name, _ in loaded()]
print(*(name for name, _ in of_heap if names.count(name) > 1))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "|"


@pytest.mark.parametrize(
    ("cached", "threads", "helpers"), [(True, 4, 0), (False, 1, 0), (False, 3, 2)]
)
def test_helpers_start_only_for_a_first_study_and_end_with_it(
    cached, threads, helpers, monkeypatch, tmp_path
):
    monkeypatch.setattr(warmup, "is_cached", lambda kernel: cached)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    others = set(psutil.Process().children())
    with pytest.raises(KeyboardInterrupt), warmup.compiling_alongside(threads):
        started = set(psutil.Process().children()) - others
        raise KeyboardInterrupt
    assert len(started) == helpers
    assert not any(helper.is_running() for helper in started) and not any(tmp_path.iterdir())
