"""Which statistics of the detectors are taken, and how each depends on the parameters.

With z = ±1 for a detector, -ln⟨z⟩ / 2 is the sum of the exponents of the faults that flip it. For two detectors,
ln(⟨z z'⟩ / ⟨z⟩⟨z'⟩) / 4 is that sum over the faults that flip both. Each statistic is thus linear in the parameters.
"""

import collections
import itertools
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qectempo.circuits import InputError
from qectempo.circuits.support import first_line

from ._exposure import find_exposures
from ._noise_sites import BIT, PHASE, PREPARATION, Parameter, Site, SitedCircuit

Indices = NDArray[np.int64]
_PROBE = 1e-7  # The strength of every noise in the circuit that shows which detectors it flips.
_ERROR = re.compile(r"error\[(\d+)\]\((.*)\) (.*)")
# A wait's X, Y and Z faults have these shares of its two parameters.
_WAIT_FAULTS = {"X": {BIT: 0.5}, "Y": {BIT: 0.5}, "Z": {PHASE: 1, BIT: -0.5}}
# Coefficients are rounded to so many digits, so that equal ones compare as equal.
_COEFFICIENT_DIGITS = 4


class Design:
    """The statistics of one circuit: first each detector alone, and then each pair that a fault can flip.

    Statistics that depend on the parameters alike, as those of successive rounds do, form a group and are averaged.

    Attributes:
        pairs: A row for each pair of detectors.
        parameters: Those that the circuit has.
        matrix: A row for each group and a column for each parameter, with the coefficients.
        groups: The group of each statistic.
        averaging: A sparse matrix that takes the statistics to the means of their groups.
        exposures: The pairs that only leakage would correlate, with what it would give them.
        decays: For each data qubit and wait, the detectors that a bit flip there fires. Wait -1 is the preparation.
    """

    def __init__(self, sited: SitedCircuit, name: str) -> None:
        from scipy import sparse

        self.sited = sited
        self.decays: dict[int, dict[int, list[int]]] = collections.defaultdict(dict)
        rows: dict[tuple[int, ...], dict[Parameter, float]] = collections.defaultdict(dict)
        self.detectors, faults = self._faults(name)
        for detectors, shares in faults.items():
            for key in (*zip(detectors), *itertools.combinations(detectors, 2)):
                row = rows[key]
                for parameter, share in shares.items():
                    row[parameter] = row.get(parameter, 0) + share
        pairs = sorted(key for key in rows if len(key) == 2)
        self.pairs: Indices = np.array(pairs, dtype=np.int64).reshape(-1, 2)

        self.exposures = find_exposures(sited, set(pairs))
        distinct: dict[tuple[Any, ...], int] = {}
        groups = []
        for key in (*zip(range(self.detectors)), *pairs):
            rounded = sorted((parameter, round(share, _COEFFICIENT_DIGITS)) for parameter, share in rows[key].items())
            terms = tuple(term for term in rounded if term[1])
            groups.append(distinct.setdefault((len(key), terms), len(distinct)))
        self.groups: Indices = np.array(groups)
        self.parameters = sorted({parameter for _, terms in distinct for parameter, _ in terms})
        column_of = {parameter: column for column, parameter in enumerate(self.parameters)}
        self.matrix = np.zeros((len(distinct), len(self.parameters)))
        for (_, terms), row_number in distinct.items():
            for parameter, share in terms:
                self.matrix[row_number, column_of[parameter]] = share
        sizes = np.bincount(self.groups)
        self.averaging = sparse.csr_array((1 / sizes[self.groups], (self.groups, np.arange(len(groups)))))

    def _faults(self, name: str) -> tuple[int, dict[tuple[int, ...], dict[Parameter, float]]]:
        """The number of detectors, and for each set that a fault flips, the share of each parameter that does."""
        tags: dict[tuple[Site, str], int] = {}

        def probe(site: Site, _: int) -> str:
            qubits = " ".join(map(str, site.parameter.qubits))
            if site.name != "WAIT":
                return f"{site.name}[{tags.setdefault((site, ''), len(tags))}]({_PROBE}) {qubits}"
            return "\n".join(f"{x}_ERROR[{tags.setdefault((site, x), len(tags))}]({_PROBE}) {qubits}" for x in "XYZ")

        try:
            model = self.sited.with_noise(probe).detector_error_model()
        except ValueError as error:
            raise InputError(f"Stim finds no error model for {name} ({first_line(error)}); mend it.") from None
        sources = list(tags)
        faults: dict[tuple[int, ...], dict[Parameter, float]] = collections.defaultdict(dict)
        for tag, probability, targets in _ERROR.findall(str(model)):
            site, pauli = sources[int(tag)]
            detectors = tuple(int(target[1:]) for target in targets.split() if target[0] == "D")
            kinds = _WAIT_FAULTS[pauli] if pauli else {site.parameter.kind: 1}
            for kind, share in kinds.items():
                parameter = Parameter(kind, site.parameter.qubits)
                faults[detectors][parameter] = faults[detectors].get(parameter, 0) + share * float(probability) / _PROBE
            if pauli == "X" or site.parameter.kind == PREPARATION:
                self.decays[site.parameter.qubits[0]][site.wait if pauli else -1] = list(detectors)
        return model.num_detectors, faults
