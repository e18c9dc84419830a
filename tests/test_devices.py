import csv
import io
import json

import pytest
from helpers import SHARED, needs_real_files

from qectempo.circuits import InputError, read_device

ROWS = [
    ["Qubit", "T1 (µs)", "T2 (µs)", "Readout assignment error", "√x (sx) error", "CZ error", "Gate length (ns)"],
    ["0", "100.5", "80.25", "0.01", "0.0002", "1:0.004", "1:68"],
    ["1", "120.5", "300.5", "0.02", "0.0004", "0:0.004;2:0.008", "0:68;2:68"],
    ["2", "140.5", "", "0.03", "0.0006", "1:0.008;3:1", "1:68;3:68"],
    ["3", "5.5", "4.5", "0.51", "", "2:1", "2:68"],
]
TOML = """
name = "bench"
t1 = "68us"
t2 = "89 µs"
cycle_time = "1108ns"
one_qubit_error = 6.2e-4
two_qubit_error = 2.8e-3
readout_error = 8e-3
"""


def table(rows=ROWS, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue()


def edited(change):
    return [[change(cell) for cell in row] for row in ROWS]


SAVED = {
    "clean": table().encode(),
    "bom": table().encode("utf-8-sig"),
    "utf-16": table(delimiter="\t").encode("utf-16"),
    "cp1252": table().encode("cp1252", errors="replace"),
    "semicolons": table(edited(lambda cell: cell.replace(".", ",")), delimiter=";").encode(),
    "three decimals": table(edited(lambda c: c.replace(".", ",").replace("120,5", "120,500")), delimiter=";").encode(),
    "upper case": table(edited(str.upper)).encode(),
    "spaces": table(edited(lambda cell: f"  {cell} ")).encode(),
    "title and blank rows": table([["Calibration, Monday"], [], *ROWS[:3], [""] * 7, *ROWS[3:], []]).encode(),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_table_however_it_was_saved(tmp_path, form):
    (tmp_path / "t.csv").write_bytes(SAVED[form])
    device = read_device(tmp_path / "t.csv")
    expected = {"t1": 120.5, "t2": (80.25 + 241) / 2, "readout_error": 0.02, "two_qubit_time": 0.068}
    assert device.values() == pytest.approx(expected | {"one_qubit_error": 0.0006, "two_qubit_error": 0.0075})
    said = " ".join(device.warnings)
    assert device.qubits == 4 and "capped at that, on qubits 1" in said and "t2 is blank for qubits 2" in said
    assert "3 (readout_error = 0.51)" in said and "2-3" in said


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Qubit,T1,T2\n0,50,60", "no unit"),
        ("Qubit;T1 (us)\n0;1,234", "decimals or thousands"),
        ("Qubit;T1 (us);Readout length (ns)\n0;50,5;1.560", "decimals or thousands"),
        ("Qubit,T1 (us),T2 (us)\n0,50,5,60,2", "5 cells for 3 columns"),
        ("Qubit,T1 (us)\n0,50\n0,60", "repeats qubit 0"),
        ("Qubit,T1 (us)\n0,-50", "line 2"),
        ("Qubit,T1 (us)\n0,fifty", "not a number"),
        ("Qubit,T1 (us)\n", "no qubits"),
        ("a,b\n1,2", "no header with T1"),
    ],
)
def test_ambiguous_tables_are_named(tmp_path, text, words):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(InputError, match=words):
        read_device(tmp_path / "t.csv")


def test_other_ibm_spellings(tmp_path):
    text = "Qubit,T1 (ms),T2 (ms),Readout error,CNOT error ,Operational\n,0.1,0.1,1%,0_1:0.008,true\n"
    (tmp_path / "t.csv").write_text(text + 'Q1,0.3,0.1,0.03,"cx1_0: 8e-3, cx1_2: 1e-1",Yes\nQ2,9,9,0.1,,No\n')
    assert read_device(tmp_path / "t.csv").values() == pytest.approx(
        {"t1": 200, "t2": 100, "readout_error": 0.02, "two_qubit_error": 0.01}
    )


def test_cirq_json_asks_for_exactly_what_it_lacks(cli, tmp_path):
    figures = {"idle_t1_micros": 70, "p00_error": 0.004, "p11_error": 0.01, "rb_pauli_error_per_gate": 0.0005}
    metrics = [(f"single_qubit_{name}", [q], x) for name, x in figures.items() for q in ("0_1", "0_2")]
    metrics.append(("two_qubit_parallel_cz_gate_xeb_pauli_error_per_cycle", ["0_1", "0_2"], 0.004))
    entries = [{"name": name, "targets": targets, "values": [{"doubleVal": x}]} for name, targets, x in metrics]
    (path := tmp_path / "c.json").write_text(json.dumps({"cirq_type": "Calibration", "metrics": {"metrics": entries}}))
    shown = cli.json("device", path)
    assert (shown["qubits"], shown["t1_us"], shown["t2_us"]) == (2, 70, None)
    assert (shown["two_qubit_error"], shown["readout_error"]) == pytest.approx((0.003, 0.007))
    assert cli.refuses("predict --distance 3 --device", path).endswith("give --t2 and --cycle-time.")
    assert cli.refuses("predict --distance 3 --t2 80us --device", path).endswith("give --cycle-time.")
    done = cli("predict --distance 3 --t2 200us --cycle-time 1us --device", path)
    assert "capped at 140" in done.err and "reset_error: assumed" in done.err


def test_toml_and_results_in_its_unit(cli, tmp_path):
    (path := tmp_path / "d.toml").write_text(TOML, encoding="utf-8-sig")
    answer = cli.json("predict --distance 3 21 --device", path)
    idle_rate = round(10 * 0.010227 / (0.182 + 0.039), 2)
    assert (answer["time_unit"], answer["route"], answer["lam_per_cycle"]) == ("ns", "coherence", idle_rate)
    assert [row["dt_opt"] for row in answer["results"]] == pytest.approx([1108 / idle_rate / 0.6, 1108])
    for text, words in (("t1 = 68", "no unit"), ('t3 = "1us"', "choose from"), ("t1 = 68us", "not valid TOML")):
        path.write_text(text)
        assert words in cli.refuses("device", path)


def test_willow_marks_its_assumptions_and_forgets_a_budget_that_no_longer_holds(cli):
    shown = cli.json("device willow")
    assert {note.partition(":")[0] for note in shown["assumed"]} == {"two_qubit_error", "readout_time"}
    assert [model["lam_per_cycle"] for model in shown["models"].values()] == [0.31, 0.35]
    better = cli.json("predict --distance 5 --device willow --t1 136us --t2 178us")
    assert (better["route"], better["lam_per_cycle"]) == ("coherence", 0.18)


def test_optimize_finds_a_wait_on_a_device_that_barely_decays(cli, tmp_path):
    line = "optimize --distance 3 --device willow --t1 1ms --t2 1ms --cycle-time 1us --precision 0.15 --out"
    (row,) = cli.json(line, tmp_path)["results"]
    assert 10 < row["dt_opt"] == row["dt_opt_us"] == pytest.approx(row["wait"] + 1)
    assert row["gain_interval"][0] > 3 and row["source"] == "simulation"


@needs_real_files
@pytest.mark.parametrize(
    ("pattern", "qubits", "missing"),
    [
        ("ibmq_london*", 5, ["--cycle-time"]),
        ("ibm_fez*", 156, ["--cycle-time"]),
        ("willow*", 105, ["--t2", "--cycle-time"]),
    ],
)
def test_real_calibrations(cli, pattern, qubits, missing):
    path = next((SHARED / "calibration").glob(pattern))
    shown = cli.json("device", path)
    assert (shown["qubits"], shown["missing"]) == (qubits, missing)
    options = " ".join(f"{option} {'3us' if 'cycle' in option else '80us'}" for option in missing)
    assert cli.json("predict --distance 3 --device", path, options)["results"][0]["dt_opt"] >= 3
