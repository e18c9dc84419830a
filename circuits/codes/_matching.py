"""Whether matching can decode an error model without losing distance, and a bound on the distance where it cannot."""

import collections
import itertools

import numpy as np
import stim

from qectempo.circuits.support import InputError

from ._binary import vector_of
from ._detector_times import coordinate_columns, time_axis
from ._distance import Fault, least_weight
from ._error_model import error_model, is_graphlike

# These limits keep Stim's search for a logical error through hyperedges to seconds.
_MOST_EVENTS_IN_A_SEARCH = 4
_MOST_DETECTORS_OF_A_FAULT = 4
_DECODED_FAULTS = 3000  # The first so many that are split stand for all, since the rounds are alike.
_CORRECTS_A_FAULT = 3  # The least distance that does.


def _true_distance_is_at_most(circuit: stim.Circuit, distance: int) -> bool:
    """Whether so many whole faults are known to flip an observable unseen."""
    whole = circuit.detector_error_model(approximate_disjoint_errors=True, flatten_loops=True)
    try:
        if len(whole.shortest_graphlike_error(ignore_ungraphlike_errors=True)) <= distance:
            return True
    except ValueError:
        pass  # No logical error is made of graphlike faults alone.
    try:
        found = circuit.search_for_undetectable_logical_errors(
            dont_explore_detection_event_sets_with_size_above=_MOST_EVENTS_IN_A_SEARCH,
            dont_explore_edges_with_degree_above=_MOST_DETECTORS_OF_A_FAULT,
            dont_explore_edges_increasing_symptom_degree=True,
            canonicalize_circuit_errors=True,
        )
    except ValueError:
        return False
    return len(found) <= distance


def _corrects_split_faults(model: stim.DetectorErrorModel) -> bool:
    """Whether matching gets each fault right that is split into several edges, when all edges weigh the same."""
    import pymatching

    matching = pymatching.Matching()
    for first, second, edge in pymatching.Matching(model).edges():
        if second is None:
            matching.add_boundary_edge(first, edge["fault_ids"])
        else:
            matching.add_edge(first, second, edge["fault_ids"])
    matching.ensure_num_fault_ids(model.num_observables)
    split = (error for error in model.flattened() if error.type == "error" and len(error.target_groups()) > 1)
    for error in itertools.islice(split, _DECODED_FAULTS):
        events, flips = np.zeros(matching.num_detectors, np.uint8), np.zeros(model.num_observables, np.uint8)
        for target in itertools.chain(*error.target_groups()):
            flipped = events if target.is_relative_detector_id() else flips
            flipped[target.val] ^= 1
        if np.any(matching.decode(events) != flips):
            return False
    return True


def matching_distance(circuit: stim.Circuit) -> int | None:
    """The fewest faults that flip an observable unseen, or None if matching would see a shorter distance than that.

    Stim may split a colour code's faults into edges that no fault causes alone, or into more edges than another
    explanation needs. Matching then gets single faults wrong.

    Raises:
        ValueError: If no noise can flip an observable.
    """
    model = error_model(circuit)
    if not is_graphlike(model):
        return None
    distance = len(model.shortest_graphlike_error(ignore_ungraphlike_errors=False))
    if distance >= _CORRECTS_A_FAULT and not _corrects_split_faults(model):
        return None
    return distance if _true_distance_is_at_most(circuit, distance) else None


def distance_bound(circuit: stim.Circuit) -> int:
    """The fewest faults of a logical error that a search finds. It first tries those within one step of time."""
    model = error_model(circuit, may_decompose=False).flattened()
    places = model.get_detector_coordinates()
    columns = coordinate_columns([places[detector] for detector in range(model.num_detectors)])
    axis = time_axis(columns)
    times = np.zeros(model.num_detectors) if axis is None else columns[axis]
    by_time: dict[float | None, list[Fault]] = collections.defaultdict(list)
    for targets in (error.targets_copy() for error in model if error.type == "error"):
        detectors = [x.val for x in targets if x.is_relative_detector_id()]
        own = set(times[detectors].tolist())
        fault = vector_of(detectors), vector_of(x.val for x in targets if x.is_logical_observable_id())
        by_time[own.pop() if len(own) == 1 else None].append(fault)
    fullest = sorted((time for time in by_time if time is not None), key=lambda time: -len(by_time[time]))
    for faults in (*(by_time[time] for time in fullest[:1]), itertools.chain(*by_time.values())):
        if found := least_weight(faults):
            return found.faults
    raise InputError("no noise of the circuit makes a logical error; give it the noise of its gates.")
