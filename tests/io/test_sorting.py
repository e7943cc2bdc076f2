import numpy as np
import pytest

from reachcurve.io.build.sorting import Arcs, ArcSorter, SortLimits

NONE = np.empty(0, np.float32)


def sort(tmp_path, keys, probabilities, run_length, workers=0):
    sorter = ArcSorter(SortLimits(run_length, workers, spool_allowance=64, scratch=tmp_path))
    cuts = np.arange(0, len(keys), 777)
    sorter.fill(map(Arcs, np.split(keys, cuts), np.split(probabilities, cuts)))
    assert not list(tmp_path.iterdir()), "a kill would leave a named file behind"
    return list(sorter.drain())


@pytest.mark.parametrize(("count", "run_length"), [(90, 1), (2000, 37), (150_000, 12_345)])
@pytest.mark.parametrize("spread", [3, 5000, 2**63])
def test_runs_give_each_arc_once_with_its_largest_probability(tmp_path, count, run_length, spread):
    random = np.random.default_rng(count)
    keys = random.integers(spread, size=count, dtype=np.uint64)
    chances = random.choice(np.float32([0, 0.25, 0.5]), count, p=[0.02, 0.96, 0.02])
    given = {}
    for key, chance in zip(keys.tolist(), chances.tolist(), strict=True):
        given.setdefault(key, set()).add(chance)

    blocks = sort(tmp_path, keys, chances, run_length, workers=2)
    assert np.concatenate([block.keys for block in blocks]).tolist() == sorted(given)
    assert np.concatenate([block.probabilities for block in blocks]).tolist() == [
        max(given[key]) * (1 if len(given[key]) == 1 else -1) for key in sorted(given)
    ]


@pytest.mark.parametrize("shuffled", [False, True])
def test_one_huge_account_is_sorted_in_bounded_blocks(tmp_path, shuffled):
    followers = np.arange(400_000, dtype=np.uint64) + np.uint64(5 << 32)
    keys = np.random.default_rng(0).permutation(followers) if shuffled else followers
    blocks = sort(tmp_path, keys, NONE, run_length=20_000)
    assert max(len(block.keys) for block in blocks) < 21_000
    assert np.array_equal(np.concatenate([block.keys for block in blocks]), followers)
