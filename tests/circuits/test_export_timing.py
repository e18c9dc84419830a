"""A program is named for the round that it takes, runs as it is written, and never replaces one that has shots."""

import json
import re

import pytest
from helpers import CASES

from qectempo.circuits import read_circuit
from qectempo.circuits.exporting import stated_cycle

CHAIN = "--code repetition --distance 3"
HERON, NIGHTHAWK, EAGLE = ("Fez", "Pittsburgh", "Torino"), ("Miami",), ("Sherbrooke", "Brisbane")


def sheet_of(name, folder):
    """IBM's fake backends hold real calibrations, and need no connection."""
    backend = getattr(pytest.importorskip("qiskit_ibm_runtime.fake_provider"), f"Fake{name}")()
    (folder / "sheet.json").write_text(json.dumps(backend.properties().to_dict(), default=str))
    return backend, folder / "sheet.json"


def scheduled(path, backend):
    """The microseconds between the last two readouts of an ancilla, and the two-qubit gates before and after."""
    import qiskit.qasm3

    loaded = qiskit.qasm3.load(path)
    circuit = qiskit.transpile(loaded, backend, optimization_level=0, layout_method="trivial", scheduling_method="alap")
    starts = zip(circuit.data, circuit.op_start_times, strict=True)
    readouts = [(step.qubits[0], start) for step, start in starts if step.name == "measure"]
    *_, before, last = (start for qubit, start in readouts if qubit == readouts[0][0])
    gates = sum(step.operation.num_qubits == 2 and step.name != "barrier" for step in circuit.data)
    return (last - before) * backend.dt * 1e6, loaded.count_ops()["cz"], gates


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", [*HERON, *NIGHTHAWK, *EAGLE])
def test_ibms_scheduler_gives_a_round_the_time_in_its_name(cli, tmp_path, name):
    backend, sheet = sheet_of(name, tmp_path)
    exports = [f"{CHAIN} --no-reset --decouple --dt 10us", f"{CHAIN} --dt 10us --cycle-time 9us --place 40"]
    if name in NIGHTHAWK:
        assert "--no-reset" in cli.refuses("export --device", sheet, exports[1], "--rounds 3 --out", tmp_path)
        exports[1] = "--distance 3 --no-reset --dt 10us"
    if name == "Pittsburgh":  # A design starts with no wait.
        exports.append(f"{CHAIN} --no-reset --basis Z")
    for number, options in enumerate(exports):
        files = cli.json("export --device", sheet, options, "--rounds 3 --out", tmp_path / str(number))["files"]
        took, written, run = scheduled(files[0], backend)
        assert took == pytest.approx(float(re.search(r"dt=([\d.]+)", files[0])[1]), abs=0.01) and run == written
    if name == "Pittsburgh":  # Its mid-circuit readout would make that 1.5 µs, but the programs have the plain one.
        assert stated_cycle(read_circuit(files[0].replace(".qasm", ".stim"))) == pytest.approx(took) == 2.824
        line = "export --device", sheet, CHAIN, "--no-reset --dt 2us --rounds 3 --out", tmp_path
        assert "a round takes 2.824us" in cli.refuses(*line)
    if name in HERON:
        assert "does not fit" in cli.refuses(
            "export --device", sheet, "--distance 3 --dt 9us --rounds 3 --out", tmp_path
        )


def test_the_manuals_route_through_pytket_keeps_every_sleep(cli, tmp_path):
    qasm = pytest.importorskip("pytket.qasm")
    line = "export --device h2 --cycle-time 55ms --distance 3 --dt 0.2s --rounds 3 --format quantinuum --out"
    circuit = qasm.circuit_from_qasm(cli.json(line, tmp_path)["files"][0])
    sleeps = {
        header: qasm.circuit_to_qasm_str(circuit, header).count("sleep(0.145)") for header in ("hqslib1_dev", "hqslib1")
    }
    assert sleeps == {"hqslib1_dev": 3 * 9, "hqslib1": 0}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--distance 7 --rounds 3", "needs 97 qubits, and h2 has 56"),
        ("--distance 3 --rounds 3000", "that qectempo learn takes"),
        ("--distance 3 --rounds 3 --set leakage_removal=2", "cannot remove leakage"),
    ],
)
def test_what_the_machine_or_learn_could_not_take_is_refused_first(cli, tmp_path, options, cause):
    said = cli.refuses("export --device h2 --cycle-time 55ms --dt 0.1s", options, "--out", tmp_path)
    assert cause in said.replace("`", "") and not list(tmp_path.iterdir())


def test_a_program_is_not_replaced_under_its_shots(cli, tmp_path):
    line = "export --device", CASES / "chain.csv", CHAIN, "--cycle-time 1us --dt 2us --rounds 5 --out", tmp_path
    cli(*line, "--place 6")
    files = cli.json(*line)["files"]  # It has no shots yet.
    with open(files[-1].replace(".qasm", ".json"), "w") as file:
        file.write("{}")
    before = {path: path.read_text() for path in tmp_path.iterdir()}
    assert "another program of the same name" in cli.refuses(*line, "--place 6")
    cli(*line, "--place best")
    assert {path: path.read_text() for path in tmp_path.iterdir()} == before
