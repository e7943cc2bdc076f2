"""An array on one simulated GPU. It never turns into a host array, or mixes with one, unasked."""

import operator
from types import SimpleNamespace

import numpy as np
import simulated_gpus


class ndarray:
    __array_ufunc__ = None

    def __init__(self, values, block):
        self._values, self._block = values, block
        self.dtype, self.flags, self.nbytes = values.dtype, values.flags, values.nbytes
        self.device = SimpleNamespace(id=block.gpu.id)

    @property
    def data(self):
        return SimpleNamespace(ptr=host(self).ctypes.data)

    def __array__(self, *args, **kwargs):
        raise TypeError("Implicit conversion to a NumPy array is not allowed")

    def __iter__(self):
        raise TypeError("a Python loop over a device array waits for the GPU at every item")

    def __reduce__(self):
        raise TypeError("a device array must stay on its device")

    def __len__(self):
        return len(self._values)

    def __int__(self):
        assert self._values.ndim == 0
        return int(fetched(self))

    def __bool__(self):
        return bool(fetched(self))

    def __getitem__(self, key):
        if isinstance(key, slice):
            return ndarray(host(self)[key], self._block)
        by_mask = getattr(key, "dtype", None) == np.bool_
        return (sized_by_data if by_mask else result)(host(self)[_index(key)])

    def __setitem__(self, key, value):
        values, value = operands(self, value)
        key = _index(key)
        simulated_gpus.current().calls["launches"] += 1
        scatters = isinstance(key, np.ndarray) and key.dtype != np.bool_
        if np.ndim(value) and scatters:  # of repeated places, any writer may win
            order = self._block.gpu.random.permutation(len(key))
            assert len(value) == len(key)
            key, value = key[order], value[order]
        values[key] = value

    def __invert__(self):
        return result(~host(self))

    def astype(self, dtype):
        converted = host(self).astype(dtype)
        assert (converted == self._values).all(), "the conversion overflows"
        return result(converted)

    def max(self):
        return result(host(self).max())

    def sum(self, axis=None):
        return result(host(self).sum(axis))

    def copy(self):
        return result(host(self).copy())

    def reshape(self, *shape):
        return ndarray(host(self).reshape(shape), self._block)


def _add_operator(name, function):
    setattr(ndarray, f"__{name}__", lambda a, b: result(function(*operands(a, b, promote=True))))


for _name in ("add", "sub", "mul", "floordiv", "mod", "lshift", "rshift", "and", "or"):
    _add_operator(_name, getattr(operator, f"__{_name}__"))
for _name in ("eq", "ne", "lt", "gt", "ge"):
    _add_operator(_name, getattr(operator, _name))
_add_operator("rmul", operator.mul)
_add_operator("rsub", lambda a, b: b - a)


def host(array):
    """The values behind an array, which must lie on the current GPU."""
    if not isinstance(array, ndarray):
        raise TypeError(f"Unsupported type {type(array)}")
    if array._block.gpu is not simulated_gpus.current():
        raise ValueError(f"the array is on device {array.device.id}, which is not the current one")
    return array._values


def operands(*given, promote=False):
    values = [value if type(value) in (int, bool) else host(value) for value in given]
    dtypes = {value.dtype for value in values if isinstance(value, np.ndarray)}
    if len(dtypes) > 1 and not (promote and np.result_type(*dtypes).kind == "i"):
        raise TypeError(f"mixed dtypes {dtypes}")
    return values


def allocated(values):
    values = np.asarray(values)
    return ndarray(values, simulated_gpus.current().allocate(values.nbytes))


def result(values):
    """Counted as one launch, though a real sort or running sum takes a few."""
    simulated_gpus.current().calls["launches"] += 1
    return allocated(values)


def sized_by_data(values):
    """The host must wait to learn how long it is."""
    simulated_gpus.current().synchronize()
    return result(values)


def fetched(array):
    values, gpu = host(array), simulated_gpus.current()
    gpu.synchronize()
    gpu.fetched.append((values.dtype, values.size))
    return values


def _index(key):
    if isinstance(key, int | slice):
        return key
    places = host(key)
    # CuPy wraps an index that is out of range around; NumPy at least refuses those above it.
    assert places.dtype == np.bool_ or places.min(initial=0) >= 0, "a negative index"
    return places
