import pickle
import shutil
import subprocess
import sys
from collections import namedtuple
from pathlib import Path

import numpy as np
import pytest

import reachcurve
from reachcurve import warmup
from reachcurve.diffusion.cascades import score_samples
from reachcurve.runtime.compiler import is_cached
from reachcurve.runtime.jit import inline, kernel
from reachcurve.runtime.kernel_cache import _CacheFiles


def test_the_cache_tells_a_compiled_kernel_from_a_new_one():
    @kernel
    def never_called():
        return 1

    warmup.compile_kernels()
    assert warmup.kernels_are_cached()
    assert not is_cached(never_called)


@pytest.mark.slow
def test_cached_kernels_run_without_the_compiler_which_still_starts_for_a_new_one():
    warmup.compile_kernels()
    script = """
import sys
import numba
from reachcurve import warmup
warmup.compile_kernels()
print("numba.np.linalg" in sys.modules)
print(numba.njit(lambda: 7)(), "numba.np.linalg" in sys.modules)
"""
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert printed.split() == ["False", "7", "True"]


@pytest.mark.slow
def test_an_upgrade_in_place_recompiles_a_kernel_whose_helper_changed(tmp_path):
    package = tmp_path / "reachcurve"
    bytecode = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(reachcurve.__file__).parent, package, ignore=bytecode)
    jit = "from reachcurve.runtime.jit import inline, kernel\n"
    caller = "from reachcurve.helper import factor\n@kernel\ndef answer(): return 7 * factor()"
    (package / "caller.py").write_text(jit + caller)

    def answer_and_cache_hits(factor):
        (package / "helper.py").write_text(f"{jit}@inline\ndef factor(): return {factor}")
        script = "from reachcurve.caller import answer as f; print(f(), len(f.stats.cache_hits))"
        printed = subprocess.check_output([sys.executable, "-Bc", script], cwd=tmp_path)
        return tuple(map(int, printed.split()))

    assert [answer_and_cache_hits(n) for n in (2, 2, 3, 3)] == [(14, 0), (14, 1), (21, 0), (21, 1)]


@inline
def doubled(number):
    return 2 * number


@kernel
def add_doubled(numbers, number):
    numbers[-1] += doubled(number) + doubled(3) + doubled(4)


@kernel
def add_twice(numbers):
    add_doubled(numbers, 1)
    add_doubled(numbers, 10)


def test_what_a_kernel_calls_is_compiled_once_and_only_into_it():
    numbers = np.zeros(2, np.int64)
    add_twice(numbers)
    assert numbers.tolist() == [0, 2 + 20 + 2 * (6 + 8)]
    assert len(doubled.signatures) <= 1 and not add_doubled.signatures
    add_doubled(numbers, -25)
    assert numbers.tolist() == [0, 14]


def test_a_kernel_is_pickled_by_name():
    assert pickle.loads(pickle.dumps(score_samples)) is score_samples


def shuffle_and_sum(numbers, flags, places, shift):
    """Indices of every kind, stores that narrow, and variables that are carried or swapped."""
    low, high, total = 0, 1, 0.5
    for place in places:
        if place % 2:
            last_odd = place
        numbers[place - shift] = numbers[np.uint8(place)] + 300 * flags[-1 - place]
        flags[place] = numbers[-1] > low
        low, high = high, low + high
        total += numbers[place] * low
    return total + last_odd


def test_a_kernel_does_what_python_does():
    def outcome(function):
        numbers, flags = np.arange(7, dtype=np.int16) - 3, np.arange(7) % 3 == 0
        total = function(numbers, flags, np.array([3, 0, 6, 1, 2], np.int32), 4)
        return total, numbers.tolist(), flags.tolist()

    assert outcome(kernel(shuffle_and_sum)) == outcome(shuffle_and_sum)


def list_ranges(limits, out):
    count = 0
    for at in range(len(limits)):
        for down in range(limits[at], limits[-1 - at], -2):
            out[count], count = down, count + 1
        for up in range(limits[at], limits[-1 - at]):
            if up == 5:
                break
            out[count], count = up, count + 1
    return count


@pytest.mark.parametrize("dtype", [np.int32, np.int64])
def test_ranges_go_up_and_down_or_are_empty_as_in_python(dtype):
    def outcome(function):
        out = np.zeros(100, np.int64)
        return out[: function(np.array([-3, 7, 2, 2, 2, 0, 4], dtype), out)].tolist()

    assert outcome(kernel(list_ranges)) == outcome(list_ranges) != []


Inner = namedtuple("Inner", "flag table")
Outer = namedtuple("Outer", "small inner pair number")


@inline
def total_of(outer):
    table = outer.inner.table
    return outer.small + outer.inner.flag * table[1, 0] + outer.pair[1][-1] + outer.number


@kernel
def doubled_total(outer, factor):
    return factor * total_of(outer)


def test_nested_tuples_arrive_whole_and_an_integer_that_is_too_large_is_refused():
    inner = Inner(True, np.array([[1.0, 2.0], [0.25, 4.0]]))
    outer = Outer(np.uint8(200), inner, (np.arange(3), np.arange(11)), 1000)
    assert doubled_total(outer, 2) == 2 * 1210.25
    with pytest.raises((OverflowError, ValueError)):
        doubled_total(outer._replace(number=2**70), 2)


def test_two_processes_that_save_at_once_never_index_each_others_code(tmp_path, monkeypatch):
    one, other = (_CacheFiles(str(tmp_path), "kernel", "source") for _ in range(2))
    one.save("earlier", 0)
    before = one._load_index()
    one.save("for integers", 1)
    index = one._load_index()
    monkeypatch.setattr(other, "_load_index", lambda: before)
    other.save("for floats", 2)
    one._save_index(index)
    assert [one.load(key) for key in ("earlier", "for integers", "for floats")] == [0, 1, None]
