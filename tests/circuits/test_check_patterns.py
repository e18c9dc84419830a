import math

import pytest
import stim
from helpers import CASES, error_table, matching_errors, sigmas_apart
from hypothesis import given, settings
from hypothesis import strategies as st

from qectempo.circuits import (
    PAPER_WILLOW,
    CircuitMemory,
    InputError,
    Patch,
    ReadoutTable,
    ScaledNoise,
    machine_programs,
    read_device,
    read_readout_table,
    to_qasm3,
)
from qectempo.sinter_tasks import collect

NOISES = {"CX": ScaledNoise(model="uniform", p=0.001), "CZ": ScaledNoise(model="si1000", p=0.001)}


@settings(max_examples=60)
@given(
    pattern=st.lists(st.sampled_from(["X", "Z", "XZ"]), min_size=1, max_size=4),
    shape=st.sampled_from(["3", "3x5", "5x3"]),
    basis=st.sampled_from("XZ"),
    gates=st.sampled_from(list(NOISES)),
    reset=st.booleans(),
    rounds=st.integers(1, 25),
)
def test_every_pattern_keeps_its_detectors_and_the_distance(pattern, shape, basis, gates, reset, rounds):
    run = {"distance": shape, "noise": NOISES[gates], "interval": 2, "rounds": rounds, "basis": basis, "reset": reset}
    if basis not in "".join(pattern):
        with pytest.raises(InputError, match=f"never measures the {basis} checks"):
            CircuitMemory(pattern=pattern, **run)
        return
    memory = CircuitMemory(pattern=pattern, **run)
    circuit, code = memory.circuit(), memory.timed_circuit().code
    assert not circuit.without_noise().compile_detector_sampler().sample(8, append_observables=True).any()
    assert len(circuit.shortest_graphlike_error(ignore_ungraphlike_errors=False)) == code.distances[basis]
    times = {kind: sum(kind in pattern[k % len(pattern)] for k in range(rounds)) for kind in "XZ"}
    assert circuit.num_measurements == len(code.data) + sum(times[kind] * len(code.checks(kind)) for kind in "XZ")
    other = "XZ".replace(basis, "")
    expected = (times[basis] + 1) * len(code.checks(basis)) + max(0, times[other] - 1) * len(code.checks(other))
    assert circuit.num_detectors == expected


def test_a_round_of_one_kind_has_only_its_gates_and_the_whole_cycles_idling():
    quiet = PAPER_WILLOW.replace(one_qubit_error=0, two_qubit_error=0, readout_error=0, reset_error=0, one_qubit_time=0)
    run = {"distance": 3, "noise": quiet.replace(two_qubit_time=0), "interval": 2, "rounds": 4}
    circuit = CircuitMemory(pattern="Z", **run).circuit()
    assert sum(len(op.targets_copy()) for op in circuit.flattened() if op.name == "CZ") == 2 * 4 * 12
    assert error_table(circuit) == pytest.approx(_z_errors(CircuitMemory(**run).circuit()), rel=1e-4)


def _z_errors(circuit):
    centres = {(check.x, check.y) for check in Patch(3).checks("Z")}
    kept = [op for op in circuit.flattened() if op.name != "DETECTOR" or tuple(op.gate_args_copy()[:2]) in centres]
    return error_table(stim.Circuit("\n".join(map(str, kept))))


def test_the_plain_pattern_changes_nothing_and_a_long_run_keeps_its_loop():
    run = {"distance": 3, "noise": "willow", "interval": 2, "rounds": 3000}
    assert CircuitMemory(pattern="xz,ZX", **run).file_name() == CircuitMemory(**run).file_name()
    memory = CircuitMemory(pattern="X,X,XZ", **run)
    assert memory.metadata()["pattern"] == "X-X-XZ" and len(str(memory.circuit())) < 30_000


@pytest.mark.parametrize("pattern", ["", "Y", "X;Z", "X,,Z", "XX", "X," * 30 + "Z"])
def test_an_unclear_pattern_is_refused(pattern):
    with pytest.raises(InputError, match="`pattern`"):
        CircuitMemory(distance=3, noise="willow", interval=2, rounds=3, pattern=pattern)


def test_a_chain_has_one_kind_of_check():
    run = {"code": "repetition", "distance": 3, "noise": "willow", "interval": 2, "rounds": 3}
    assert CircuitMemory(pattern="Z,XZ", **run).circuit() == CircuitMemory(**run).circuit()
    with pytest.raises(InputError, match="would measure nothing"):
        CircuitMemory(pattern="X,Z", **run)


@pytest.mark.parametrize("basis", "XZ")
def test_our_sampler_agrees_with_stock_matching_on_a_long_pattern(basis):
    memory = CircuitMemory(
        distance=3, noise=ScaledNoise(model="si1000", p=0.0003), interval=1, rounds=600, basis=basis, pattern="X,X,XZ"
    )
    (stat,) = collect(memory, max_shots=10_000, processes=1)
    assert not stat.custom_counts
    assert sigmas_apart(stat.errors, stat.shots, matching_errors(memory.circuit(), 10_000), 10_000) < 5


def test_a_pattern_is_exported_with_its_twin(cli, tmp_path):
    found = cli.json("export --device willow --distance 3 --pattern X,XZ --dt 2us --rounds 4 --basis X --out", tmp_path)
    assert len(found["files"]) == 2 and all("pattern=X-XZ" in path for path in found["files"])
    program = machine_programs(CircuitMemory(distance=3, noise="willow", interval="2us", rounds=4, pattern="X,XZ"))[0]
    assert to_qasm3(program).count("measure") == program.circuit().num_measurements == 9 + 2 * 4 + 2 * 8


def test_a_pattern_needs_gates(cli, tmp_path):
    line = cli.refuses("generate --distance 3 --p 0.01 --idle-rate 1 --dt 1 --rounds 3 --pattern X,XZ --out", tmp_path)
    assert "--pattern" in line


def test_a_shorter_readout_shortens_the_cycle_and_errs_by_the_law():
    from scipy.optimize import brentq

    def law(time, tau):
        return math.erfc(math.sqrt(time / tau)) / 2 + time / (4 * 68)

    tau = brentq(lambda tau: law(0.84, tau) - 0.008, 0.01, 10)
    short = PAPER_WILLOW.with_readout("420ns")
    assert short.readout_error == pytest.approx(law(0.42, tau)) and short.cycle_time == pytest.approx(1.108 - 0.42)
    assert short.final_readout_error == 0.008 and PAPER_WILLOW.with_readout(0.84) == PAPER_WILLOW
    assert PAPER_WILLOW.with_readout("100ns").warnings[-1].endswith("far past any threshold; try another readout time")


def test_a_table_of_readout_errors_is_interpolated_and_never_extrapolated(cli, tmp_path):
    (table := tmp_path / "t.csv").write_text("Readout time (ns);Readout error (%)\n800;1\n200;4\n")
    assert read_readout_table(table) == ReadoutTable(times=(0.2, 0.8), errors=(0.04, 0.01))
    found = cli.json("device willow --readout 400ns --readout-table", table)
    assert found["readout_error"] == pytest.approx(0.02) and found["cycle_time_us"] == pytest.approx(0.668)
    assert "not extrapolated" in cli.refuses("device willow --readout 100ns --readout-table", table)


def test_a_readout_of_unknown_length_cannot_be_changed():
    with pytest.raises(InputError, match="readout_time"):
        read_device(CASES / "dephasing.toml").with_readout("1ms")
