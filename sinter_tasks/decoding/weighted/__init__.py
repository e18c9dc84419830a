"""Matching in which each shot has its own weights, from its flags, its analog values or its controller's beliefs."""

from ._decoder import WeightedDecoder, shots_from_rounds, shots_from_words
from ._graph import Flags, Layers, WeightedShots, layer_arcs, no_flags, partners_of, stacked_layers
