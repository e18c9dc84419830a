"""From a problem to the sweeps that a search measures: of our own memories, a user's circuit, or an experiment."""

from ._generated import NOISELESS_ENDS, bare_qubit, generated_sweep, in_a_fixed_unit, longest_interval
from ._own_circuit import circuit_sweep
from ._own_experiment import experiment_sweep
