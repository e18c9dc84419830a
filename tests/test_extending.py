"""The ways to extend the library: each example runs, and each hook does what it says."""

import csv
import dataclasses
import re
from dataclasses import dataclass

import numpy as np
import pytest
import sinter
import stim
from helpers import RELEASED, ROOT, memory, model_of, run

from qectempo.circuits import (
    BurstMemory,
    CircuitMemory,
    Coherence,
    Experiment,
    InputError,
    Rule,
    ScaledNoise,
    read_circuit,
)
from qectempo.sinter_tasks import Sampler, WindowedDecoder, make_task
from qectempo.sinter_tasks.decoding import sieve
from qectempo.studies import optimize, optimize_experiment

EXAMPLES = ROOT / "examples"


def printed(name, folder):
    """The first number of each estimate that an example prints."""
    return [float(x) for x in re.findall(r"= (\S+) \[", run("python", EXAMPLES / name, cwd=folder).stdout)]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "shortest"), [("own_noise.py", 10), ("own_experiment.py", 1), ("own_code.py", 2)])
def test_the_examples_find_a_wait_that_pays(tmp_path, name, shortest):
    interval, gain = printed(name, tmp_path)
    assert interval > shortest and gain > 1.2


def test_the_example_format_has_a_round_in_each_interval(tmp_path):
    rows = list(csv.DictReader(run("python", EXAMPLES / "own_format.py", cwd=tmp_path).stdout.splitlines()))
    readouts = [float(row["start_us"]) for row in rows if row["gate"] == "M"]
    assert readouts[1] - readouts[0] == pytest.approx(2)
    assert [row["qubits"] for row in rows if row["gate"] == "wait"] == ["0 1 2", "0 1 2 3 4"]


@pytest.mark.slow
def test_the_example_decoder_is_worse_for_ignoring_the_weights(tmp_path):
    weighted, unweighted = printed("own_decoder.py", tmp_path)
    assert 1.1 * weighted < unweighted < 3 * weighted


def channels(circuit, name):
    """The probabilities of each such instruction, on each qubit or pair, by its coordinates."""
    places = {qubit: tuple(map(int, xy)) for qubit, xy in circuit.get_final_qubit_coordinates().items()}
    found = {}
    for op in (op for op in circuit.flattened() if op.name == name):
        for group in op.target_groups():
            found.setdefault(frozenset(places[t.value] for t in group), set()).add(tuple(op.gate_args_copy()))
    return found


@pytest.mark.parametrize("model", ["uniform", "si1000"])
def test_noise_may_depend_on_the_qubit(model):
    class Alike(ScaledNoise):
        def rule_at(self, gate, places):
            return self.rules()[gate]

    class Unlike(ScaledNoise):
        def rule_at(self, gate, places):
            if set(places) == {(3, 3), (2, 2)} and len(places) == 2:
                return Rule(after=[("DEPOLARIZE2", (0.25,))])
            return Rule(flip=0.125) if places == ((4, 2),) and "M" in gate else self.rules()[gate]

        def decay_at(self, place):
            return Coherence(68, 89) if place == (1, 5) else self.decay()

    plain, alike, unlike = (
        CircuitMemory(distance=3, noise=kind(model=model, p=0.001), interval=2, rounds=3).circuit()
        for kind in (ScaledNoise, Alike, Unlike)
    )
    assert alike == plain and unlike.without_noise().flattened() == plain.without_noise().flattened()
    for name, place, probabilities in (
        ("DEPOLARIZE2", {(3, 3), (2, 2)}, (0.25,)),
        ("MR" if model == "uniform" else "M", {(4, 2)}, (0.125,)),
        ("PAULI_CHANNEL_1", {(1, 5)}, (0.00364957, 0.00364957, 0.00193696)),
    ):
        assert channels(unlike, name) == channels(plain, name) | {frozenset(place): {probabilities}}


def test_an_experiment_needs_only_a_circuit_and_its_parameters(tmp_path):
    class Plain(Experiment):
        def circuit(self):
            return stim.Circuit()

    @dataclass(frozen=True)
    class Described(Plain):
        distance: int = 3
        leak: float = 0.5

    class AsFirstReleased(Plain):
        def terms(self):
            return {"d": 5}

    assert (Described().file_name(), AsFirstReleased().file_name()) == ("d=3,leak=0.5.stim", "d=5.stim")
    with pytest.raises(InputError, match="terms"):
        Plain().file_name()
    with pytest.raises(InputError, match="has d = 3, where 5"):
        optimize_experiment(lambda dt, rounds: Described(), distance=5, guess=1, out=tmp_path / "out")
    assert not list(tmp_path.iterdir())


def test_a_new_field_leaves_the_ids_of_closed_loops_alone():
    @dataclass(frozen=True, kw_only=True)
    class Later(BurstMemory):
        leakage: float = 0

    old = BurstMemory.from_circuit(read_circuit(next(RELEASED.glob("*llr*"))))
    later = Later(**vars(old))
    assert make_task(later).strong_id() == make_task(old).strong_id()
    assert make_task(dataclasses.replace(later, leakage=0.1)).strong_id() != make_task(old).strong_id()


def test_the_sieve_can_be_switched_off(monkeypatch):
    circuit, built, real = memory(5, 0.01, 1, 50), [], sieve.Sieve
    events = circuit.compile_detector_sampler(seed=0).sample(3000, bit_packed=True)
    monkeypatch.setattr(sieve, "Sieve", lambda *a, **k: built.append(1) or real(*a, **k))
    without = WindowedDecoder(model_of(circuit), sieve=False).decode_shots_bit_packed(
        bit_packed_detection_event_data=events
    )
    task = sinter.Task(circuit=circuit, decoder="qectempo")
    sampler = Sampler(sieve=False).compiled_sampler_for_task(task)
    assert sum(sampler.sample(1000).shots for _ in range(10)) > 3000 and not built
    sifted = WindowedDecoder(model_of(circuit)).decode_shots_bit_packed(bit_packed_detection_event_data=events)
    assert built and np.array_equal(sifted, without)


def test_the_library_names_arguments_and_the_command_line_flags(cli, tmp_path):
    with pytest.raises(InputError, match=r"^`min_interval` is -1"):
        optimize(distances=[3], p=0.01, idle_rate=1, min_interval=-1, out=tmp_path)
    assert "--min-dt is -1" in cli.refuses("optimize --distance 3 --p 0.01 --idle-rate 1 --min-dt=-1 --out", tmp_path)
    (tmp_path / "d.toml").write_text('t1 = "1ms"\ncycle_time = "1us"\none_qubit_error = 0\ntwo_qubit_error = 0.01')
    assert "give --t2 and --set readout_error=X." in cli.refuses("predict --distance 3 --device", tmp_path / "d.toml")
