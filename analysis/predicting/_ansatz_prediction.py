"""What the paper's ansatz says of the best interval, for whoever asks for it by name."""

import contextlib
import math
from typing import Any

from qectempo.analysis.theory import Ansatz, paper_threshold, threshold_caveat
from qectempo.circuits import InputError, PhenomenologicalNoise

from ._prediction import ANSATZ, DO_NOT_WAIT, Prediction


def by_the_ansatz(
    ansatz: Ansatz,
    model: PhenomenologicalNoise,
    *,
    distance: int,
    idle_rate: float,
    baseline: float,
    min_interval: float,
) -> Prediction:
    """The optimum of Eq. (5)."""
    code: dict[str, Any] = {"distance": distance, "idle_rate": idle_rate}
    best = ansatz.optimal_interval(**code, min_interval=min_interval)
    notes = []
    is_papers_threshold = ansatz.p_th == paper_threshold(model.b_read, model.model)
    if is_papers_threshold and (caveat := threshold_caveat(model.b_read, model.model)):
        notes.append(caveat)
    if model.p >= ansatz.p_th:
        notes.append(f"p is at or above the threshold of {ansatz.p_th:.3g}, where the ansatz does not hold")
    elif ansatz.suppression_factor(p=model.p, idle_rate=idle_rate, interval=baseline) <= 1:
        notes.append("the baseline interval is past the threshold, where the ansatz does not hold")
    if best == math.inf:
        notes.append("alpha <= 1 or the idle rate is 0: the rate falls for ever as the interval grows")
    elif best == min_interval:
        notes.append(DO_NOT_WAIT)
    if best < math.inf and idle_rate * best >= model.max_exposure:
        notes.append("at this interval the data qubits are completely mixed, and the ansatz does not hold")

    def cost(interval: float) -> float | None:
        is_allowed = min_interval <= interval < math.inf
        return ansatz.gain(**code, baseline=interval, min_interval=min_interval) if is_allowed else None

    saving = None
    if best > min_interval:  # Smaller codes have longer optima, so theirs are allowed too.
        with contextlib.suppress(InputError):
            saving = ansatz.distance_saving(**code, p=model.p, interval=baseline)
    return Prediction(
        distance=distance,
        interval=best,
        near_optimal=ansatz.near_optimal_range(**code, min_interval=min_interval),
        rate=ansatz.rate(**code, p=model.p, interval=best),
        gain=ansatz.gain(**code, baseline=baseline, min_interval=min_interval),
        baseline=baseline,
        notes=tuple(notes),
        mistiming=(cost(best / 2), cost(best * 2)),
        distance_saving=saving,
        source=ANSATZ,
    )
