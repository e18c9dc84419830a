"""`learn` on shots that come with their analog values."""

import numpy as np
import pytest
import stim
from scipy.stats import norm

from qectempo import studies
from qectempo.analysis import Recording
from qectempo.circuits import InputError

pytestmark = pytest.mark.filterwarnings("ignore::qectempo.circuits.QectempoWarning")
WIDTH, BRIDGE, SHOTS = 0.6, 0.04, 30_000
ERROR = (1 - BRIDGE) * norm.cdf(-1 / WIDTH) + BRIDGE / 2


def run(shots):
    """A chain, with its bits and the complex values that they were read from."""
    noise = {"after_clifford_depolarization": 0.01, "before_round_data_depolarization": 0.03}
    circuit, rng = (
        stim.Circuit.generated("repetition_code:memory", distance=3, rounds=6, **noise),
        np.random.default_rng(0),
    )
    means = 1 - 2.0 * circuit.compile_sampler(seed=0).sample(shots)
    means = np.where(rng.random(means.shape) < BRIDGE, rng.uniform(-1, 1, means.shape), means)
    along, across = rng.normal(means, WIDTH), rng.normal(0, WIDTH, means.shape)
    return circuit.without_noise(), along < 0, (along + 1j * across) * (3 - 4j) + 7


@pytest.mark.slow
def test_their_distribution_is_fitted_and_decoding_them_gains(cli, tmp_path):
    circuit, bits, values = run(SHOTS)
    circuit.to_file(tmp_path / "dt=1,unit=us.stim")
    stim.write_shot_data_file(data=bits, path=tmp_path / "dt=1,unit=us.b8", format="b8", num_measurements=bits.shape[1])
    np.save(tmp_path / "dt=1,unit=us.analog.npy", values)
    found = cli.json("learn", tmp_path, "--out", tmp_path / "out")
    analog = found["analog"]
    assert len(analog["qubits"]) == 5 and analog["shots"] == SHOTS
    assert [each["width"] for each in analog["qubits"]] == pytest.approx([WIDTH] * 5, rel=0.06)
    assert [each["error"] for each in analog["qubits"]] == pytest.approx([ERROR] * 5, rel=0.2)
    assert analog["hard_errors"] / SHOTS == pytest.approx(found["runs"][0]["p_L"], rel=0.05)
    assert analog["gain_interval"][0] > 1.2 and "analog values gains" in found["verdict"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda values: values[:, 1:], "shape"),
        (lambda values: values[1:], "other shots"),
        (lambda values: values[::-1], "order of the bits"),
        (lambda values: values * np.nan, "not finite"),
    ],
)
def test_values_that_are_not_those_of_the_bits_are_refused(change, cause):
    circuit, bits, values = run(3000)
    with pytest.raises(InputError, match=cause):
        studies.learn(Recording(circuit, bits, interval=1, analog=change(values)))
