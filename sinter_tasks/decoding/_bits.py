"""Rows of bits, packed and unpacked in Stim's order."""

import numpy as np

from qectempo.sinter_tasks.error_models import Array


def unpack(packed: Array, count: int) -> Array:
    """The first `count` bits of each row of bytes, with a byte for each."""
    return np.unpackbits(packed, axis=1, count=count, bitorder="little")


def mask_bits(words: Array, count: int) -> Array:
    """The lowest bits of each word, as a row of bytes."""
    if count == 1:  # This is the usual case, and unpacking has a cost for each row.
        return (words.astype(np.uint8) & 1)[:, None]
    return unpack(words.astype("<u8")[:, None].view(np.uint8), count)


def join_and_pack(first: Array, second: Array) -> tuple[Array, Array]:
    """Each row of `first` followed by that of `second`: with a byte for each bit, and packed.

    Rows are padded to whole bytes and packed as one, since packing has a cost for each row.
    """
    shots, middle = first.shape
    size = middle + second.shape[1]
    width = -(-size // 8)
    bits = np.empty((shots, 8 * width), np.uint8)
    bits[:, :middle], bits[:, middle:size], bits[:, size:] = first, second, 0
    return bits[:, :size], np.packbits(bits.ravel(), bitorder="little").reshape(shots, width)
