"""Turns inner loops into machine code. Importing it loads numba, so do that late."""

from ._jit import compiled, helper, lowest_bit, rare_helper, record

__all__ = ["compiled", "helper", "lowest_bit", "rare_helper", "record"]
