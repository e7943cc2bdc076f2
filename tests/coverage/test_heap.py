import numpy as np
import pytest

from reachcurve.coverage.heap import BOUND, Heap, heapify, push, take_stale


@pytest.mark.parametrize("size", [0, 1, 2, 8, 9, 10, 73, 74, 1000])
@pytest.mark.parametrize("pushed", [False, True])
def test_accounts_come_off_by_gain_and_then_by_number(size, pushed):
    random = np.random.default_rng(size)
    gains = random.choice([-np.inf, -1.0, 0.0, 0.5, 2.0, np.inf], size)
    accounts = random.permutation(size).astype(np.int32)
    heap = Heap(gains.copy(), accounts.copy(), np.full(size, BOUND, np.int32))
    if pushed:
        for place in range(size):
            push(heap, place, float(gains[place]), int(accounts[place]), BOUND)
    else:
        heapify(heap, size)
    taken = np.empty(size, np.int32)
    assert take_stale(heap, size, 0, taken) == size
    assert taken.tolist() == accounts[np.lexsort((accounts, -gains))].tolist()
