"""Carries a sparse set of many bits in few, as the syndrome of a BCH code.

PyMatching is fast only while it tracks at most 64 fault ids, and more edges than that cross a window's cut. But a
correction uses only a few of them, and PyMatching XORs the ids of the edges that it uses. So each edge gets a
column of a parity-check matrix as its ids, and the set is decoded from the sum.
"""

import functools

import numpy as np

from qectempo.sinter_tasks.error_models import Array

_PRIMITIVE = {6: 0x43, 7: 0x83, 8: 0x11D, 9: 0x211, 10: 0x409}
_CHECK_BITS = 7


class SparseCode:
    """Words of `bits` bits for subsets of `size` items. Any subset of up to `capacity` items is recovered.

    A larger one is reported as unknown. It passes for a smaller one with probability below 2^-7 / capacity!.
    """

    def __init__(self, size: int, bits: int) -> None:
        self._m = m = max(6, size.bit_length())
        self.capacity = t = (bits - _CHECK_BITS) // m
        self._order = order = 2**m - 1
        powers = [1]
        for _ in range(order - 1):
            powers.append((powers[-1] << 1) ^ (_PRIMITIVE[m] if powers[-1] >> (m - 1) else 0))
        # The logarithm of zero is so large that any sum with it lands in the zeros at the end of `_exp`.
        self._exp = np.array(2 * powers + [0] * (2 * order + 1), np.int16)
        self._log = np.full(order + 1, 2 * order, np.intp)
        self._log[powers] = np.arange(order)
        items = np.arange(size)
        self.words = np.random.default_rng(0).integers(2 ** (bits - m * t), size=size, dtype=np.uint64) << np.uint64(
            m * t
        )
        for k in range(t):
            self.words |= self._exp[items * (2 * k + 1) % order].astype(np.uint64) << np.uint64(m * k)
        # For each term of a polynomial and each coefficient, the term's value at each item's root.
        self._terms = self._exp[self._log[None, :, None] + (-np.arange(t + 1)[:, None, None] * items) % order]

    def _locators(self, words: Array) -> Array:
        """Berlekamp-Massey on all words at once: polynomials whose roots are the items, a column for each word."""
        t, exp, log = self.capacity, self._exp, self._log
        sums = np.zeros((2 * t, len(words)), np.intp)  # The logarithms of the power sums.
        for k in range(1, 2 * t):
            value = words >> np.uint64(self._m * (k // 2)) & np.uint64(self._order) if k % 2 else exp[2 * sums[k // 2]]
            sums[k] = log[value]
        locator = np.zeros((t + 1, len(words)), np.int16)
        locator[0] = 1
        spare = np.roll(locator, 1, axis=0)
        length = np.zeros(len(words), np.intp)
        for n in range(0, 2 * t, 2):
            logs, terms = log[locator], min(n, t) + 1
            miss = np.bitwise_xor.reduce(exp[logs[:terms] + sums[n + 1 : n + 1 - terms : -1]], axis=0)
            grows = (miss != 0) & (2 * length <= n)
            locator = locator ^ exp[log[miss] + log[spare]]
            spare[2:] = np.where(grows, exp[logs + -log[miss] % self._order], spare)[:-2]
            spare[:2] = 0
            length = np.where(grows, n + 1 - length, length)
        return locator

    def decode(self, words: Array) -> tuple[Array, Array]:
        """For each word, its subset as a row of booleans, and whether that subset really has this word."""
        values = np.zeros((len(words), len(self.words)), np.int16)
        for term, coefficients in zip(self._terms, self._locators(words), strict=True):
            values ^= term[coefficients]
        subsets = values == 0
        rows, items = np.nonzero(subsets)
        check = np.zeros_like(words)
        np.bitwise_xor.at(check, rows, self.words[items])
        return subsets, check == words


@functools.lru_cache(maxsize=8)
def sparse_code(size: int, bits: int) -> SparseCode | None:
    """The code for this many items, or None if it could carry too few of them to be of use."""
    return SparseCode(size, bits) if size < 2**10 and bits - _CHECK_BITS >= 4 * size.bit_length() else None
