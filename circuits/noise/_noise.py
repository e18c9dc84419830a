"""What every noise model tells, whether or not it has gates."""

import abc
from typing import Any, Self

from qectempo.circuits.codes import Code
from qectempo.circuits.devices import Leakage
from qectempo.circuits.support import TimeUnit


class Noise(abc.ABC):
    """The noise of a syndrome round, and of the wait before it: a `PhenomenologicalNoise` or a `CircuitNoise`.

    Attributes:
        cycle_time: The length of a round with no wait.
        idle_rate: The rate that the cycle's own idle noise stands for. Only exposure beyond that is added.
        leakage: How its qubits leak, in its own unit of time. By default they do not.
        soft_readout: Whether each readout gives an analog value, which the decoder uses.
    """

    cycle_time: float
    idle_rate: float
    leakage: Leakage = Leakage()
    soft_readout: bool = False

    @abc.abstractmethod
    def terms(self) -> dict[str, Any]:
        """Lists its parameters for the metadata.

        Returns:
            Every parameter that changes a circuit, under a short key. Give the cycle time under "cycle".
        """

    @abc.abstractmethod
    def check_exposure(self, exposure: float) -> None:
        """Refuses a round that is longer than the model can describe.

        Args:
            exposure: The idle rate integrated over the whole round, x.
        """

    def for_code(self, code: Code, *, reset: bool = True) -> Self:
        """Fits it to the cycle of one kind of memory. Override it if its idling depends on the layers of a cycle.

        Args:
            code: The memory's code.
            reset: Whether its ancillas are reset.

        Returns:
            By default the model itself.
        """
        return self

    @property
    def time_unit(self) -> TimeUnit | None:
        """The unit of its times, if they have one."""
        unit = getattr(self, "unit", None)
        return unit if isinstance(unit, TimeUnit) else None

    @property
    def readout_decay(self) -> float:
        """The share of soft readouts in which the qubit flips on the way."""
        return 0

    @property
    def is_uniform(self) -> bool:
        """Whether every qubit has the same noise."""
        return True
