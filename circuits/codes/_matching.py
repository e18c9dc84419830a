"""Whether matching can decode an error model without losing distance."""

import stim

from ._error_model import error_model, is_graphlike

# These limits keep Stim's search for a logical error through hyperedges to seconds.
_MOST_EVENTS_IN_A_SEARCH = 4
_MOST_DETECTORS_OF_A_FAULT = 4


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


def matching_distance(circuit: stim.Circuit) -> int | None:
    """The fewest faults that flip an observable unseen, or None if matching would see a shorter distance than that.

    Stim may split a colour code's faults into edges that no fault causes alone. Matching then gets single faults wrong.

    Raises:
        ValueError: If no noise can flip an observable.
    """
    model = error_model(circuit)
    if not is_graphlike(model):
        return None
    distance = len(model.shortest_graphlike_error(ignore_ungraphlike_errors=False))
    return distance if _true_distance_is_at_most(circuit, distance) else None
