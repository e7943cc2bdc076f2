"""The order of ids, and the stored table that turns them into account numbers and back.

Whole numbers in their plain spelling come first, by value, whatever their size or sign. All
other ids (`007`, `1.0`, `alice`) follow, by code point. Numbers from 0 to 2⁶⁴ − 1 are stored as
uint64 and the rest as text, so the accounts run: negative (text), uint64, all others (text).
"""

import re
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from reachcurve.runtime.arrays import Bytes, Int32s, Int64s, UInt64s

WHOLE_NUMBER = "0|-?[1-9][0-9]*"
_is_whole_number = re.compile(WHOLE_NUMBER).fullmatch
_REVERSED_DIGITS = str.maketrans("0123456789", "9876543210")

_SEARCH_COST = 100  # one binary search takes about as long as scanning this many ids
_SCANNED_AT_ONCE = 1 << 16


def id_order(label: str) -> tuple[int, int, str]:
    """The sort key of an id. Digits are compared as text: `int` refuses very long numbers."""
    if not _is_whole_number(label):
        return 1, 0, label
    if label[0] == "-":
        return 0, -len(label), label.translate(_REVERSED_DIGITS)
    return 0, len(label), label


@dataclass(frozen=True, eq=False)
class StoredIds:
    """Text i is `text[offsets[i]:offsets[i + 1]]`. Look-ups touch only the pages they need."""

    numbers: UInt64s
    offsets: Int64s
    text: Bytes
    negatives: int

    def labels(self, accounts: Int32s) -> list[str]:
        wanted = np.asarray(accounts, np.int64)
        count = len(self.numbers) + self._text_count
        if len(wanted) and not 0 <= wanted.min() <= wanted.max() < count:
            raise IndexError(f"account numbers run from 0 to {count - 1}")
        after_numbers = wanted >= self.negatives + len(self.numbers)
        is_text = after_numbers | (wanted < self.negatives)
        numbers = map(str, self.numbers[wanted[~is_text] - self.negatives].tolist())
        texts = iter(self._texts((wanted - after_numbers * len(self.numbers))[is_text]))
        return [next(texts if flag else numbers) for flag in is_text.tolist()]

    def find(self, labels: Sequence[str]) -> Int32s:
        is_number = np.fromiter(map(_fits_uint64, labels), np.bool_, len(labels))
        kinds = list(zip(labels, is_number.tolist(), strict=True))
        accounts = np.empty(len(labels), np.int32)
        accounts[is_number] = self._find_numbers([int(label) for label, flag in kinds if flag])
        accounts[~is_number] = self._find_texts([label for label, flag in kinds if not flag])
        return accounts

    @property
    def _text_count(self) -> int:
        return len(self.offsets) - 1

    def _text(self, position: int) -> str:
        return str(self.text.data[self.offsets[position] : self.offsets[position + 1]], "utf-8")

    def _texts(self, positions: Int64s) -> list[str]:
        text = self.text.data
        starts, ends = self.offsets[positions].tolist(), self.offsets[positions + 1].tolist()
        return [str(text[start:end], "utf-8") for start, end in zip(starts, ends, strict=True)]

    def _find_numbers(self, numbers: list[int]) -> Int64s:
        if not len(self.numbers):
            return np.full(len(numbers), -1, np.int64)
        wanted = np.array(numbers, np.uint64)
        positions = np.minimum(self.numbers.searchsorted(wanted), len(self.numbers) - 1)
        return np.where(self.numbers[positions] == wanted, positions + self.negatives, -1)

    def _find_texts(self, labels: list[str]) -> Int64s:
        many = len(labels) * _SEARCH_COST > self._text_count
        positions = np.array(self._scan(labels) if many else [*map(self._search, labels)], np.int64)
        return np.where(positions < self.negatives, positions, positions + len(self.numbers))

    def _search(self, label: str) -> int:
        everyone = range(self._text_count)
        position = bisect_left(everyone, id_order(label), key=lambda i: id_order(self._text(i)))
        return position if position in everyone and self._text(position) == label else -1

    def _scan(self, labels: list[str]) -> list[int]:
        found = dict.fromkeys(labels, -1)
        for start, end in pairwise(
            [*range(0, self._text_count, _SCANNED_AT_ONCE), self._text_count]
        ):
            for position, label in enumerate(self._texts(np.arange(start, end)), start):
                if label in found:
                    found[label] = position
        return [found[label] for label in labels]


def _fits_uint64(label: str) -> bool:
    return len(label) <= 20 and bool(_is_whole_number(label)) and 0 <= int(label) < 1 << 64
