"""Circuits of the user's for which a plain reading gives a wrong answer."""

import pytest
import stim
from helpers import CASES, SHARED, needs_real_files

from qectempo import studies
from qectempo.analysis.predicting import Limits
from qectempo.circuits import Check, Code, Coherence, InputError, RetimedMemory, UserCircuit, find_rounds, read_circuit
from qectempo.circuits.codes import matching_distance
from qectempo.studies.problems import circuit_sweep

TIMES = "--t1 5ms --t2 10ms --cycle-time 1us"


def generated(task, rounds=6, p=2e-3):
    noises = {"after_clifford_depolarization": p, "before_measure_flip_probability": p}
    return stim.Circuit.generated(task, distance=3, rounds=rounds, before_round_data_depolarization=p / 2, **noises)


def saved(circuit, folder, name="c.stim"):
    circuit.to_file(folder / name)
    return folder / name


@pytest.mark.parametrize(
    ("name", "rounds", "data"),
    [("staggered_readout", 3, 49), ("staggered_readout_twin", 3, 49), ("x_then_z", 4, 9), ("choi_helper_ending", 4, 4)],
)
def test_the_rounds_are_those_in_which_every_check_is_measured(cli, tmp_path, name, rounds, data):
    line = "retime", CASES / f"{name}.stim", "--wait 1us --t1 100us --t2 100us --out", tmp_path / "out.stim"
    assert cli(*line).err == ""
    found = cli.json(*line)
    assert (found["rounds"], found["waits"], len(found["data_qubits"])) == (rounds, rounds - 1, data)
    assert found["waiting_qubits"] == found["data_qubits"]
    assert str(read_circuit(tmp_path / "out.stim")).count("PAULI_CHANNEL_1") == rounds - 1


@needs_real_files
@pytest.mark.parametrize(("pattern", "rounds", "data"), [("qldpc_challenge*_x.stim", 5, 25), ("relay_18*", 3, 18)])
def test_the_same_in_published_circuits(pattern, rounds, data):
    found = find_rounds(next((SHARED / "circuits").glob(pattern)))
    assert (found.count, len(found.data)) == (rounds, data)


def test_three_sets_of_checks_with_no_times_may_be_one_round_or_three():
    turn = "".join(f"CX {k} {4 + k} {k + 1} {4 + k}\nMR(0.01) {4 + k}\nDETECTOR rec[-1]\n" for k in range(3))
    with pytest.raises(InputError, match=r"three rounds or one; mark the place"):
        find_rounds(stim.Circuit(turn * 5))


@pytest.mark.slow
def test_a_noisy_final_readout_does_not_count_as_the_rounds(cli, tmp_path):
    """With that readout counted in, the interval is 18 µs, the gain 9 and the rate 1.3e-10."""
    line = "optimize --circuit", CASES / "heavy_ends.stim", TIMES, "--precision 0.2 --out", tmp_path
    (row,) = cli.json(*line)["results"]
    assert (row["dt_opt"], row["gain"]) == (pytest.approx(1.4, rel=0.25), pytest.approx(1.05, abs=0.08))
    assert row["rate"] == pytest.approx(9.3e-13, rel=0.4, abs=0)


@pytest.mark.parametrize("is_flat", [False, True])
def test_heavy_ends_are_taken_out_and_nothing_else_is(is_flat):
    def source(circuit):
        return UserCircuit(circuit=circuit.flattened() if is_flat else circuit, coherence=Coherence(9, 9), cycle_time=1)

    heavy = read_circuit(CASES / "heavy_ends.stim")
    light = stim.Circuit(str(heavy).replace("X_ERROR(0.01) 0 2 4 6 8 10 12 14 16\n", ""))
    assert source(heavy).has_heavy_ends and not source(light).has_heavy_ends
    stripped = str(RetimedMemory(source(heavy), 1, noiseless_ends=True).circuit().flattened())
    assert "X_ERROR(0.01) 0" not in stripped and stripped.count("X_ERROR(0.01) 1") >= 9


@pytest.mark.slow
def test_a_poor_readout_needs_long_runs_of_two_lengths(cli, tmp_path):
    """One run of 2d rounds gives 4.9e-9 a round with no wait, whatever T1 and T2 are."""
    times = "--t1 2ms --t2 2ms --cycle-time 1us --precision 0.15"
    (row,) = cli.json("optimize --circuit", CASES / "poor_readout.stim", times, "--out", tmp_path)["results"]
    assert row["rate"] * row["gain"] == pytest.approx(8.4e-9, rel=0.35)


def test_a_stability_experiment_stores_nothing(cli, tmp_path):
    assert "nothing is stored" in cli.refuses("optimize --circuit", CASES / "stability.stim", TIMES, "--out", tmp_path)


def test_pymatching_is_refused_where_the_decomposition_loses_distance(cli, tmp_path):
    colour = generated("color_code:memory_xyz", rounds=12)
    decomposed = colour.detector_error_model(decompose_errors=True)
    assert len(decomposed.shortest_graphlike_error(ignore_ungraphlike_errors=False)) == 1
    assert matching_distance(colour) is None and matching_distance(generated("surface_code:rotated_memory_x")) == 3
    for stated in ("", "--distance 3"):
        said = cli.refuses(
            "optimize --circuit", saved(colour, tmp_path), TIMES, stated, "--decoder pymatching --out", tmp_path
        )
        assert "lose distance" in said and "--decoder" in said


class Steane(Code):
    name = "steane"
    distances = {"X": 3, "Z": 3}  # noqa: RUF012
    data = tuple((k, 0) for k in range(7))

    def checks(self, basis):
        supports = ((0, 2, 4, 6), (1, 2, 5, 6), (3, 4, 5, 6))
        return tuple(Check(basis, k, 1 + (basis == "Z"), support) for k, support in enumerate(supports))

    def logical(self, basis):
        return 0, 1, 2


@pytest.mark.parametrize("noise", ["bitflip", "depolarizing"])
def test_and_so_is_a_steane_code(noise):
    with pytest.raises(InputError, match="matching"):
        studies.optimize(code=Steane(), p=0.01, idle_rate=1, noise=noise, max_seconds=1, decoder="pymatching")


def test_one_basis_whose_wait_harms_the_other_must_be_asked_for(cli, tmp_path):
    path = saved(generated("surface_code:rotated_memory_z"), tmp_path)
    line = "optimize --circuit", path, "--t1 10ms --t2 50us --cycle-time 1us --max-seconds 0.01 --out", tmp_path
    assert "would destroy a qubit" in cli.refuses(*line) and "--basis Z" in cli.refuses(*line)
    assert "protects Z" in cli.refuses(*line, "--basis X")
    assert cli.json(*line, "--basis Z")["results"][0]["harms_other_basis"]


def test_two_circuits_are_added_only_if_their_gates_are_alike(tmp_path):
    def renumbered(circuit, shift):
        result = stim.Circuit()
        for op in circuit.flattened():
            targets = [x.value + shift if x.is_qubit_target else x for x in op.targets_copy()]
            result.append(op.name, targets, op.gate_args_copy())
        return result

    def set_up(*circuits):
        sources, _ = studies.OwnCircuitProblem(source=circuits, t1=100, t2=100, cycle_time=1).user_circuits()
        return circuit_sweep(sources, None, Limits(1, 1))

    x, z = (generated(f"surface_code:rotated_memory_{basis}") for basis in "xz")
    assert list(set_up(x, renumbered(z, 7)).bases) == ["X", "Z"]

    def with_idle_gates(circuit, pairs):
        return stim.Circuit(str(circuit).replace("MR ", f"CZ {pairs}\nMR "))

    with pytest.raises(InputError, match="entangle different qubits"):
        set_up(with_idle_gates(x, "40 41 42 43"), with_idle_gates(z, "40 41 41 42"))


def test_marks_that_skip_rounds_are_refused(cli, tmp_path):
    text = str(generated("surface_code:rotated_memory_z"))
    for marked in (
        text.replace("TICK", "TICK\nI[qectempo-wait] 1 3 5", 1),
        text.replace("REPEAT", "TICK[qectempo-wait]\nREPEAT"),
    ):
        said = cli.refuses("optimize --circuit", saved(stim.Circuit(marked), tmp_path), TIMES, "--out", tmp_path)
        assert "rounds in a row with no marked wait" in said


def test_the_numbering_of_a_chips_qubits_is_not_assumed(cli, tmp_path):
    (table := tmp_path / "chip.csv").write_text(
        "qubit,T1 (us),T2 (us)\n" + "".join(f"{k},{50 + k},50\n" for k in range(5))
    )
    path = saved(generated("repetition_code:memory"), tmp_path)
    line = "retime", path, "--wait 1us --device", table, "--out", tmp_path / "out.stim"
    assert "--qubit-map as same" in cli.refuses(*line)
    assert len({tuple(channel) for channel in cli.json(*line, "--qubit-map same")["channels"].values()}) == 3
