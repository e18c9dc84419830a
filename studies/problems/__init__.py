"""The kinds of memory whose best interval can be searched for, each with a function of its own."""

from ._circuit_level import NOISELESS_ENDS, CircuitLevelProblem, bare_qubit, longest_interval
from ._codes import CodeProblem
from ._functions import optimize, optimize_circuit, optimize_circuit_level, optimize_experiment
from ._own_circuit import OwnCircuitProblem
from ._own_experiment import OwnExperimentProblem
from ._phenomenological import PhenomenologicalProblem
