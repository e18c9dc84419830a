"""A long detector error model as layers in time, and faults drawn from them."""

from ._events import EventStream, FaultSampler, RecordedEvents, SampledEvents, poisson_mean
from ._flat_model import (
    Array,
    CutLoop,
    Errors,
    NotWindowableError,
    distinct_rows,
    faults_by_tag,
    join_errors,
    parse_errors,
    parse_faults,
    shorten,
)
from ._graph import BYTES_PER_EDGE, matching_graph
from ._hyperedges import OwnBasis, in_own_basis, suits_matching
from ._layers import (
    MAX_OBSERVABLES,
    Layer,
    LayeredModel,
    WholeLayer,
    join_edges,
    join_pairs,
    logical_weight,
    shortest_logical,
    watched_detectors,
    whole_layers,
)
