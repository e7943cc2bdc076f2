"""Number labels in the order they are met, with a hash table that outlives the batches.

A slot holds a 4-byte position in `keys` rather than the key, which halves the memory and lets
the table be rebuilt without keeping the old one. The second cache miss that this costs is hidden
by fetching ahead. A number is its own key; a text's key is its hash, and its bytes decide.
"""

import secrets
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from reachcurve.runtime.arrays import Bytes, Int32s, Int64s, UInt64s, frozen
from reachcurve.runtime.intrinsics import prefetch
from reachcurve.runtime.jit import inline, kernel

_EMPTY = -1
_AHEAD = 16
_REBUILT_AT_ONCE = 1 << 20


class Labels(NamedTuple):
    """Text i is `text[offsets[i]:offsets[i + 1]]`. Numbers have no offsets."""

    keys: UInt64s
    offsets: Int64s
    text: Bytes


class Interner:
    """The distinct labels of one type, UInt64 or String."""

    def __init__(self, *, of_text: bool) -> None:
        self.count = 0
        self._of_text = of_text
        self._known = Labels(
            np.empty(0, np.uint64), np.zeros(int(of_text), np.int64), np.empty(0, np.uint8)
        )
        self._slots = np.empty(0, np.int32)
        # Random, so that no file can be made to collide. The numbering does not depend on it.
        self._multiplier = np.uint64(secrets.randbits(64) | 1)

    @property
    def text_size(self) -> int:
        return int(self._known.offsets[self.count]) if self._of_text else 0

    def number(self, column: pl.Series) -> Int32s:
        labels = _labels_of(column)
        self._reserve(labels)
        numbers, self.count = self._intern(labels, self.count)
        return numbers

    def release(self) -> Labels:
        """Give up the table, and return the labels in the order of their numbers."""
        keys, offsets, text = self._known
        labels = Labels(keys[: self.count], offsets[: self.count + 1], text[: self.text_size])
        del self._slots, self._known
        return labels

    def _intern(self, labels: Labels, count: int) -> tuple[Int32s, int]:
        numbers = np.empty(len(labels.keys), np.int32)
        labels = Labels(frozen(labels.keys), frozen(labels.offsets), frozen(labels.text))
        shift = np.uint64(65 - len(self._slots).bit_length())
        count = _intern(labels, self._known, count, self._slots, self._multiplier, shift, numbers)
        return numbers, count

    def _reserve(self, labels: Labels) -> None:
        """Make room for the case that every one of these labels is new."""
        count = self.count + len(labels.keys)
        self._known = Labels(
            _at_least(count, self._known.keys),
            _at_least(count + 1 if self._of_text else 0, self._known.offsets),
            _at_least(self.text_size + len(labels.text), self._known.text),
        )
        if 2 * count >= len(self._slots):
            del self._slots
            self._slots = np.full(2 << count.bit_length(), _EMPTY, np.int32)
            keys, offsets, text = self._known
            for start in range(0, self.count, _REBUILT_AT_ONCE):
                end = min(start + _REBUILT_AT_ONCE, self.count)
                self._intern(Labels(keys[start:end], offsets[start : end + 1], text), start)


def _at_least(length: int, array: NDArray[Any]) -> NDArray[Any]:
    if length <= len(array):
        return array
    # Not `resize`, which would touch the spare pages and lose the huge pages of a new array.
    longer = np.empty(2 * length, array.dtype)
    longer[: len(array)] = array
    return longer


def _labels_of(column: pl.Series) -> Labels:
    if column.dtype == pl.UInt64:
        keys = np.ascontiguousarray(column.to_numpy())
        return Labels(keys, np.empty(0, np.int64), np.empty(0, np.uint8))
    return Labels(column.hash().to_numpy(), *text_arrays(column))


def text_arrays(column: pl.Series) -> tuple[Int64s, Bytes]:
    """The offsets and the UTF-8 bytes of a String column, laid end to end."""
    offsets = np.zeros(len(column) + 1, np.int64)
    np.cumsum(column.str.len_bytes().to_numpy(), dtype=np.int64, out=offsets[1:])
    return offsets, np.frombuffer(column.str.join("").cast(pl.Binary).item(), np.uint8)


@inline
def _home(key: np.uint64, multiplier: np.uint64, shift: np.uint64) -> int:
    mixed = key * np.uint64(0x9E3779B97F4A7C15)
    return np.int64((mixed ^ (mixed >> np.uint64(32))) * multiplier >> shift)  # type: ignore[return-value]


@inline
def _same_text(labels: Labels, row: int, known: Labels, number: int) -> bool:
    start, known_start = labels.offsets[row], known.offsets[number]
    length = labels.offsets[row + 1] - start
    if length != known.offsets[number + 1] - known_start:
        return False
    differing = 0
    for i in range(length):
        differing |= labels.text[start + i] ^ known.text[known_start + i]
    return differing == 0


@kernel
def _intern(
    labels: Labels,
    known: Labels,
    count: int,
    slots: Int32s,
    multiplier: np.uint64,
    shift: np.uint64,
    numbers: Int32s,
) -> int:
    """Fill `numbers`, append new labels to the `count` in `known`, and return the new count."""
    keys = labels.keys
    of_text = len(labels.offsets) > 0
    for row in range(len(keys)):
        # Three stages ahead: the slot, then its key, then the text or, on a collision, more keys.
        if row + 3 * _AHEAD < len(keys):
            prefetch(slots, _home(keys[row + 3 * _AHEAD], multiplier, shift))
            likely = slots[_home(keys[row + 2 * _AHEAD], multiplier, shift)]
            prefetch(known.keys, likely)
            if of_text:
                prefetch(known.offsets, likely)
            slot = _home(keys[row + _AHEAD], multiplier, shift)
            if slots[slot] != _EMPTY and known.keys[slots[slot]] == keys[row + _AHEAD]:
                if of_text:
                    prefetch(known.text, known.offsets[slots[slot]])
            else:
                for step in range(1, 4):
                    prefetch(known.keys, slots[(slot + step) & (len(slots) - 1)])

        slot = _home(keys[row], multiplier, shift)
        while slots[slot] != _EMPTY and not (
            known.keys[slots[slot]] == keys[row]
            and (not of_text or _same_text(labels, row, known, slots[slot]))
        ):
            slot = (slot + 1) & (len(slots) - 1)
        if slots[slot] == _EMPTY:
            slots[slot] = count
            known.keys[count] = keys[row]
            if of_text:
                end = known.offsets[count]
                for i in range(labels.offsets[row], labels.offsets[row + 1]):
                    known.text[end] = labels.text[i]
                    end += 1
                known.offsets[count + 1] = end
            count += 1
        numbers[row] = slots[slot]
    return count
