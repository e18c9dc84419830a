"""Matching in which each shot has its own weights, from its flags or from its controller's beliefs."""

from ._decoder import WeightedDecoder, shots_from_rounds, shots_from_words
from ._graph import Flags, Layers, Sides, WeightedShots, layer_arcs, no_flags, stacked_layers
