"""Logical paths through a matching graph, for importance sampling. It loads numba. See docs/reference/methods.md."""

from ._mixture import LogicalPaths
