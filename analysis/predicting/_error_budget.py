"""The error budget of a device, from which the paper maps it to its own model."""

from dataclasses import dataclass

from qectempo.analysis.theory import PAPER_THRESHOLDS
from qectempo.circuits import WILLOW
from qectempo.circuits.devices import WILLOW_COMPONENTS
from qectempo.circuits.support import check_number


@dataclass(frozen=True, kw_only=True)
class ErrorBudget:
    """Sensitivity-weighted contributions (C_i) to 1/Λ, for one cycle of a device.

    Attributes:
        gates: What the measurement circuit's gates do to the data, however long the cycle.
        idle: Data qubits idling during one cycle.
        measurement: Readout and reset. The paper's mapping does not use it.

    Examples:
        >>> round(WILLOW_BUDGET.idle_rate, 2), round(WILLOW_BUDGET.total, 2)
        (0.31, 0.44)
    """

    gates: float
    idle: float
    measurement: float = 0

    def __post_init__(self) -> None:
        check_number("the gates' share of the error budget", self.gates)
        check_number("the idle share of the error budget", self.idle, allow_zero=True)
        check_number("the measurement share of the error budget", self.measurement, allow_zero=True)

    @property
    def total(self) -> float:
        """The estimate of 1/Λ."""
        return self.gates + self.idle + self.measurement

    @property
    def idle_rate(self) -> float:
        """λ, for intervals counted in cycles."""
        return self.idle / self.gates

    def p(self, p_th: float = PAPER_THRESHOLDS[1]) -> float:
        """Maps the budget to the paper's model, as its appendix on Willow does.

        Args:
            p_th: The threshold of that model.

        Returns:
            The probability that a round of measurement faults a data qubit.
        """
        return self.gates * p_th


_WILLOW = WILLOW.values()
WILLOW_BUDGET = ErrorBudget(
    gates=_WILLOW["budget_gates"],
    idle=_WILLOW["budget_idle"],
    measurement=WILLOW_COMPONENTS["readout"].contribution + WILLOW_COMPONENTS["reset"].contribution,
)
WILLOW_IDLE_RATE = round(WILLOW_BUDGET.idle_rate, 2)  # The paper's tables use the rounded value.
WILLOW_SUPPRESSION = 2.14  # The Λ that was measured on the chip.
WILLOW_CYCLE_US = _WILLOW["cycle_time"]
