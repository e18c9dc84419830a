"""How much chance each check's data qubits have had to leak, and which detectors would then be correlated."""

import collections
from typing import NamedTuple

import numpy as np

from qectempo.analysis.stats import Floats

from ._noise_sites import FINAL_READOUT, GATE, LOOKBACK, READOUT, Site, SitedCircuit

_LAGS = (2, 3, 4, 6, 9, 14)  # The rounds between two detectors of one check whose correlation is measured.


class Exposure(NamedTuple):
    """What lies behind one measurement.

    Attributes:
        is_data: Whether its qubit is a data qubit.
        own_gates: The two-qubit gates of its qubit: all of a data qubit's, or an ancilla's since its last readout.
        own_waits: The waits that a data qubit has had.
        gates: For an ancilla, the gates that its data qubits had had when it met them, all added up.
        waits: Likewise their waits.
    """

    qubit: int
    is_data: bool
    own_gates: int
    own_waits: int = 0
    gates: int = 0
    waits: int = 0


class Exposures(NamedTuple):
    """Those of one circuit.

    Attributes:
        of_measurements: One for each.
        pairs: A row for each two detectors of one check that are some rounds apart.
        columns: For each such pair: `gates` and `waits` of the earlier one, its round, the rounds between the two,
            and their ancilla.
    """

    of_measurements: list[Exposure]
    pairs: np.ndarray
    columns: Floats


def find_exposures(sited: SitedCircuit, correlated: set[tuple[int, ...]]) -> Exposures:
    """Leaves out the pairs that are `correlated` by Pauli faults."""
    gates: collections.Counter[int] = collections.Counter()
    waits = collections.Counter(sited.data if sited.starts_with_wait else ())
    met: dict[int, list[tuple[int, int]]] = collections.defaultdict(list)
    measurements: list[Exposure] = []
    by_check: dict[int, list[tuple[int, Exposure]]] = collections.defaultdict(list)
    detector = 0
    for line in sited.lines:
        if not isinstance(line, Site):
            if line.startswith("DETECTOR"):
                lookbacks = list(map(int, LOOKBACK.findall(line)))
                # A check's first result is compared with none, and a leak before it may leave it as it is.
                if len(lookbacks) > 1 and not (latest := measurements[-min(lookbacks)]).is_data:
                    by_check[latest.qubit].append((detector, latest))
                detector += 1
            elif line.startswith("MPAD"):
                measurements += [Exposure(-1, True, 0)] * (len(line.split()) - 1)
            continue
        kind, qubits = line.parameter
        if kind == GATE:
            gates.update(qubits)
            for ancilla, other in (qubits, qubits[::-1]):
                if other in sited.data:
                    met[ancilla].append((gates[other], waits[other]))
        elif line.name == "WAIT":
            waits.update(qubits)
        elif kind == FINAL_READOUT:
            measurements.append(Exposure(qubits[0], True, gates[qubits[0]], waits[qubits[0]]))
        elif kind == READOUT:
            totals = map(sum, zip(*met.pop(qubits[0], [(0, 0)]), strict=True))
            measurements.append(Exposure(qubits[0], False, gates.pop(qubits[0], 0), 0, *totals))
    pairs, columns = [], []
    for series in by_check.values():
        for number, (first, exposure) in enumerate(series):
            for lag in (lag for lag in _LAGS if number + lag < len(series)):
                if (pair := (first, series[number + lag][0])) not in correlated:
                    pairs.append(pair)
                    columns.append((exposure.gates, exposure.waits, number + 2, lag, exposure.qubit))
    return Exposures(measurements, np.array(pairs, np.int64).reshape(-1, 2), np.array(columns, float).reshape(-1, 5))
