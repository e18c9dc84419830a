"""The options of `optimize` and `predict` that say which memory is asked about."""

from dataclasses import dataclass
from typing import Annotated, Any

from typer import Option

from ._clock import Clock
from ._code import Distances, plain_distances
from ._common import BRead, Noise, ShortestTime, given, refuse, required
from ._hardware import CircuitFiles, Hardware, WaitOptions


@dataclass(frozen=True, kw_only=True)
class Question:
    """The options that say which memory is asked about."""

    HEADING = "The memory and its noise"

    distance: Distances = None
    p: Annotated[float | None, Option(help="The fault probability that one round inflicts on a data qubit.")] = None
    idle_rate: Annotated[
        float | None, Option(help="lambda: idling for dt adds faults with probability p * lambda * dt.")
    ] = None
    b_read: BRead = None
    noise: Noise = None
    circuit: CircuitFiles = None
    baseline_dt: Annotated[
        str | None,
        Option(
            help="The interval that gains are measured against. Default: 1, the cycle, or --min-dt.", metavar="TIME"
        ),
    ] = None
    min_dt: ShortestTime = None

    def check(self, hardware: Hardware, waits: WaitOptions) -> None:
        """Refuses options that do not go together."""
        if hardware.device or self.circuit:
            refuse(
                "with --device or --circuit", p=self.p, idle_rate=self.idle_rate, b_read=self.b_read, noise=self.noise
            )
        if not self.circuit:
            refuse("without --circuit", **waits.arguments(), qubit_map=waits.qubit_map or None)
        if not (self.circuit or hardware.device):
            refuse("without --device", medians=waits.medians or None)

    def sizes(self) -> list[str]:
        """The distances or shapes, where no circuit has its own."""
        return required(self.distance or None, "--distance")

    def circuit_distances(self) -> list[int]:
        """What was stated of the distance of a user's circuit."""
        return plain_distances(self.distance or (), "with --circuit")

    def phenomenological(self) -> dict[str, Any]:
        """The arguments of the paper's noise model."""
        rates = {"p": required(self.p, "--p"), "idle_rate": required(self.idle_rate, "--idle-rate")}
        return rates | given(b_read=self.b_read, noise=self.noise)

    def limits(self, clock: Clock) -> dict[str, Any]:
        """The baseline and the shortest interval, where they were given."""
        return given(
            baseline=clock.read(self.baseline_dt, "--baseline-dt"), min_interval=clock.read(self.min_dt, "--min-dt")
        )
