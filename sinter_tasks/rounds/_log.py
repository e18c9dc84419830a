"""What a batch of shots did in each round, kept with no spare copy."""

import numpy as np
from numpy.typing import DTypeLike

from qectempo.sinter_tasks.error_models import Array

_SPARE_ROWS = 64
_GROWTH = 1.1


class RoundLog:
    """A table that gains a row in each round. It grows in place, since a list of rows would be held twice."""

    def __init__(self, shape: tuple[int, ...], dtype: DTypeLike, expected_rows: int) -> None:
        self._table, self._rows = np.empty((expected_rows, *shape), dtype), 0

    def _resize(self, rows: int) -> None:
        self._table.resize((rows, *self._table.shape[1:]), refcheck=False)  # No view of it exists before `finished`.

    def add(self, row: Array | float) -> None:
        """Appends a row, or one value for all of it."""
        if self._rows == len(self._table):
            self._resize(int(_GROWTH * self._rows) + _SPARE_ROWS)
        self._table[self._rows] = row
        self._rows += 1

    def finished(self) -> Array:
        """Hands over the rows. Nothing can be added after that."""
        self._resize(self._rows)
        return vars(self).pop("_table")
