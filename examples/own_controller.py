"""A controller of your own: measure fast from when a bounded sum of the evidence fills until it empties.

Run this file, or hand its sampler to sinter:

    PYTHONPATH=examples sinter collect --circuits out/own/*.qect --metadata_func auto --max_shots 10000 \\
        --decoders qectempo --custom_decoders_module_function own_controller:decoders --processes 2
"""

import numpy as np

from qectempo.analysis import compare_policies
from qectempo.circuits import BurstMemory, Feedback, Fixed, IdleProfile, write_circuits
from qectempo.sinter_tasks import Controller, ControllerSetup, Plan, Round, Sampler, collect


class Cusum(Controller):
    belief_step = 0.25

    def __init__(self, setup: ControllerSetup, shots: int) -> None:
        super().__init__(setup, shots)
        self.score = np.zeros(shots)
        self.alarm = np.zeros(shots, bool)

    def plan(self, last: Round | None) -> Plan:
        level = self.policy.settings["level"]
        if last is not None:
            self.score = np.clip(self.score + self.setup.evidence(last), 0, level)
        # On at the top and off at the bottom.
        alarm = self.alarm = (self.score == level) | (self.alarm & (self.score > 0))
        return Plan(
            interval=np.where(alarm, self.policy.dt_high, self.policy.dt_low),
            rate=np.where(alarm, self.policy.burst_rate, self.policy.quiet_rate),
            alarm=alarm,
            statistic=self.score,
        )


def decoders() -> dict[str, Sampler]:
    return {"qectempo": Sampler(controllers={"cusum": Cusum})}


if __name__ == "__main__":
    profile = IdleProfile.bursts(quiet_rate=0.03, burst_rate=3, starts=[100], duration=30)
    cusum = Feedback(
        controller="cusum",
        dt_low=1,
        dt_high=0.2,
        quiet_rate=0.03,
        burst_rate=3,
        burst_duration=30,
        settings={"level": 10},
    )
    # The baseline is the same memory with no controller. `qectempo tune` finds the best fixed interval.
    memories = [BurstMemory(distance=9, p=0.01, profile=profile, total_time=300, policy=x) for x in (Fixed(1), cusum)]
    write_circuits(memories, "out/own")
    stats = collect(memories, max_shots=5000, seed=0, custom_decoders=decoders())
    for result in compare_policies(stats)[0].results:
        print(result.policy, "p_L =", result.point.probability, "gain =", result.gain)
