"""Turns inner loops into machine code. Importing it loads numba, so do that late."""

from ._jit import compiled, helper, is_on_disk, lowest_bit, rare_helper, record, unsigned
