"""What we export, as Qiskit's, Cirq's and pytket's own parsers and simulators see it."""

import re
from pathlib import Path

import numpy as np
import pytest
from chips import write_chip
from helpers import FAST_ATOMS

from qectempo.analysis import Recording
from qectempo.circuits import (
    CircuitMemory,
    DeviceNoise,
    InputError,
    ScaledNoise,
    find_placements,
    find_rounds,
    machine_programs,
    read_circuit,
    read_device,
    to_cirq,
    to_qasm3,
    to_qiskit,
    to_quantinuum,
)

pytestmark = pytest.mark.slow
MEMORIES = [
    {"distance": 3, "basis": "X"},
    {"distance": "3x5", "basis": "Z", "reset": False},
    {"distance": 3, "basis": "Z", "code": "repetition", "reset": False},
]


def programs(memory, **options):
    memory = {"noise": DeviceNoise("willow"), "interval": 5.003, "rounds": 3} | memory
    return machine_programs(CircuitMemory(**memory), **options)


def is_silent(program, shots):
    """Whether no detector fires, and the observable is the one that was prepared."""
    ((events, flips),) = Recording(program, shots).detection_events()
    return len(events) > 0 and not events.any() and not flips.any()


@pytest.mark.parametrize("memory", MEMORIES)
def test_in_aer_without_noise_no_detector_fires(memory):
    aer, qasm3 = pytest.importorskip("qiskit_aer"), pytest.importorskip("qiskit.qasm3")
    simulator = aer.AerSimulator(method="stabilizer", max_parallel_threads=1)
    zero, one = programs(memory, decouple=True)
    for program, circuit in ((zero, to_qiskit(zero)), (one, qasm3.loads(to_qasm3(one)))):
        counts = simulator.run(circuit, shots=20).result().get_counts()
        assert is_silent(program, counts)
    assert not is_silent(zero, counts)
    bit_array = pytest.importorskip("qiskit.primitives").BitArray.from_counts(counts, circuit.num_clbits)
    assert is_silent(one, bit_array)


@pytest.mark.parametrize("memory", MEMORIES[::2])
def test_cirq_reads_its_circuit_back_and_no_detector_fires(memory):
    cirq = pytest.importorskip("cirq")
    program = programs(memory)[1]
    circuit = cirq.read_json(json_text=cirq.to_json(to_cirq(program)))
    waits = [op.gate.duration.total_nanos() for op in circuit.all_operations() if isinstance(op.gate, cirq.WaitGate)]
    assert waits and waits == pytest.approx([3895] * len(waits))
    gates = cirq.Circuit(op for op in circuit.all_operations() if not isinstance(op.gate, cirq.WaitGate))
    assert is_silent(program, cirq.CliffordSimulator().run(gates, repetitions=3))


def test_pytket_loads_the_program_and_its_results_are_read_in_order():
    qasm = pytest.importorskip("pytket.qasm")
    from pytket import OpType
    from pytket.backends.backendresult import BackendResult
    from pytket.utils.outcomearray import OutcomeArray

    program = programs({"distance": 3, "rounds": 50, "noise": DeviceNoise(FAST_ATOMS, "ms"), "interval": 250})[1]
    text = to_quantinuum(program)
    circuit, twin = qasm.circuit_from_qasm_str(text), program.circuit()
    wait = (250 - DeviceNoise(FAST_ATOMS, "ms").cycle_time) / 1000
    assert [float(x) for x in re.findall(r"sleep\((.*)\)", text)] == pytest.approx([wait] * 50 * 9)
    read_into = {
        command.bits[0]: command.qubits[0].index[0] for command in circuit if command.op.type == OpType.Measure
    }
    measured = [target.value for op in twin.flattened() if op.name == "M" for target in op.targets_copy()]
    assert [read_into[bit] for bit in sorted(circuit.bits)] == measured

    shots = twin.compile_sampler().sample(5)
    result = BackendResult(shots=OutcomeArray.from_readouts(shots[:, ::-1]), c_bits=sorted(circuit.bits)[::-1])
    assert all(is_silent(program, each) for each in (result, result.to_dict(), result.get_counts()))


def test_a_placed_program_has_physical_qubits_and_whole_time_steps(cli, tmp_path):
    chip = write_chip(tmp_path / "chip.json", 3, 6, badness=lambda key, row, column: 0.5 if row == 2 else 1)
    line = "--code repetition --distance 3 --place best --no-reset --cycle-time 1us --dt 3.001us --rounds 4 --decouple"
    files = cli.json("export --device", chip, line, "--basis both --out", tmp_path)["files"]
    assert sorted(re.search(r"state=(\w+)", name)[1] for name in files) == ["0", "1", "minus", "plus"]
    best = find_placements(read_device(chip).replace(cycle_time=1), 3, code="repetition", reset=False)[0]
    for path in map(Path, files):
        text = path.read_text()
        assert set(re.findall(r"\$(\d+)", text)) == set(best.qubits)
        delays = sorted({int(x) for x in re.findall(r"delay\[(\d+)ns\]", text)})
        assert delays == [540, 1080]  # With two pulses of 30 ns and a round of 780 ns, whatever cycle was stated.
        assert "dt=3," in path.name
        assert set(map(str, find_rounds(read_circuit(path.with_suffix(".stim"))).data)) == set(best.qubits[:3])
    assert pytest.importorskip("qiskit.qasm3").loads(text).count_ops()["measure"] == 4 * 2 + 3


def test_a_design_has_waits_both_bases_and_more_shots_for_more_precision(cli, tmp_path):
    line = "export --t1 100us --t2 80us --cycle-time 1us --code repetition --distance 3 --out"
    loose, tight = (cli.json(line, tmp_path, "--precision", x)["design"] for x in (0.04, 0.02))
    assert loose["runs"] == 16 == len(list(tmp_path.glob("*.qasm"))) and loose["intervals"] == [1, 1.8, 3.4, 9]
    assert tight["shots"] == pytest.approx(4 * loose["shots"], rel=0.15)
    rounds_take = 4 * loose["rounds"] * np.sum(loose["intervals"]) * 1e-6
    assert loose["machine_seconds"] == pytest.approx(loose["shots"] * rounds_take, rel=0.1)


def test_a_design_at_a_place_runs_both_bases_on_one_chain(cli, tmp_path):
    line = "--code repetition --distance 3 --place best --cycle-time 1us --rounds 3 --out"
    files = cli.json("export --device", write_chip(tmp_path / "chip.json", 2, 4), line, tmp_path)["files"]
    assert len(files) == 16 and len({frozenset(re.findall(r"\$\d+", Path(x).read_text())) for x in files}) == 1


def test_a_program_needs_real_times():
    with pytest.raises(InputError, match="needs real times"):
        programs({"distance": 3, "noise": ScaledNoise(model="uniform", p=0.001)})


CHAIN = "export --t1 100us --t2 80us --cycle-time 1us --code repetition --distance 3"


def test_several_lengths_are_exported(cli, tmp_path):
    assert len(cli.json(CHAIN, "--dt 2us --rounds 4 8 16 --out", tmp_path / "given")["files"]) == 6
    assert {find_rounds(path).count for path in (tmp_path / "given").glob("*.stim")} == {4, 8, 16}
    design = cli.json(CHAIN, "--rounds 4 8 --out", tmp_path / "design")["design"]
    assert (design["rounds"], design["runs"]) == ([4, 8], 32)


def test_a_design_counts_the_pause_and_keeps_within_a_job_and_a_budget(cli, tmp_path):
    def design(options):
        return cli.json(CHAIN, "--precision 0.04", options, "--out", tmp_path / str(hash(options)))["design"]

    plain, paused = design("--shot-pause 0us"), design("--shot-pause 4ms")
    assert paused["machine_seconds"] - plain["machine_seconds"] == pytest.approx(16 * plain["shots"] * 4e-3)
    split = design("--format quantinuum")
    assert split["shots"] <= 10_000 and split["shots"] * split["jobs"] == pytest.approx(plain["shots"], rel=0.1)
    short = design(f"--shot-pause 4ms --machine-time {paused['machine_seconds'] / 4:.0f}s")
    assert 0.22 < short["machine_seconds"] / paused["machine_seconds"] <= 0.251
    assert short["precision"] == pytest.approx(0.08, rel=0.06)
    assert "--shot-pause" in cli.refuses(CHAIN, "--machine-time 60s --out", tmp_path)
    assert "or more" in cli.refuses(CHAIN, "--shot-pause 4ms --machine-time 1s --out", tmp_path)


def test_pulses_during_the_readout_fill_it_and_lengthen_no_round():
    memory = CircuitMemory(code="repetition", distance=3, noise="willow", interval="2us", rounds=3)
    plain, pulsed = (machine_programs(memory, decouple_readout=x)[0] for x in (False, True))
    assert pulsed.microseconds == plain.microseconds and pulsed.metadata()["dd"] == "readout"
    operations = list(pulsed.operations())
    first = next(k for k, each in enumerate(operations) if each.name == "M")
    beside = operations[first + 1 : first + 7]
    assert [each.name for each in beside] == ["WAIT", "X", "WAIT", "X", "WAIT", "BARRIER"]
    assert all(set(each.qubits).isdisjoint(operations[first].qubits) for each in beside[:-1])
    readout = next(layer for layer in pulsed.timed.blocks[0].cycle if layer.readout)
    assert sum(each.microseconds for each in beside) + 2 * pulsed.pulse_time == pytest.approx(readout.duration)
    with pytest.raises(InputError, match="decouple_readout"):
        to_cirq(pulsed)
