"""Edges as a graph for PyMatching."""

from typing import Any

import numpy as np

from ._flat_model import Errors

BYTES_PER_EDGE = 450  # Measured with PyMatching 2.4.


def matching_graph(edges: Errors, size: int, faults: Any = None) -> Any:
    """The graph of `size` detectors. Edges that lead past the last end on the boundary.

    `faults` is a sparse matrix with a row for each fault id and a column for each edge. By default there are no ids.
    """
    import pymatching
    from scipy.sparse import csc_matrix

    inside = (edges.detectors >= 0) & (edges.detectors < size)
    pointers = np.concatenate([[0], np.cumsum(inside.sum(axis=1))])
    checks = csc_matrix((np.ones(pointers[-1], np.uint8), edges.detectors[inside], pointers), (size, len(edges)))
    faults = csc_matrix((1, len(edges)), dtype=np.uint8) if faults is None else faults
    return pymatching.Matching.from_check_matrix(
        checks, weights=edges.weights, faults_matrix=faults, use_virtual_boundary_node=True
    )
