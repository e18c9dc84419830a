import math

import pytest
import stim
from helpers import CASES, PAULI_H2

from qectempo import analysis
from qectempo.circuits import (
    H2,
    CircuitMemory,
    Coherence,
    DeviceNoise,
    IdleTable,
    InputError,
    QectempoWarning,
    ScaledNoise,
    read_circuit,
    read_device,
    read_idle_table,
    retime,
)
from qectempo.sinter_tasks import make_task
from qectempo.sinter_tasks.rare import ReplicaTask

INF = math.inf
GATES = "one_qubit_error = 1e-4\ntwo_qubit_error = 2e-3\nreadout_error = 1e-3\ncycle_time = '10ms'\n"
# For each law: its lines in a device file, its options, and the phase flip after t ms.
LAWS = {
    "gaussian": ("t1 = inf\ngaussian_time = '400ms'", "--t1 inf --gaussian-time 400ms", lambda t: flip((t / 400) ** 2)),
    "ions": (
        "t1 = 'inf'\nlinear_dephasing_per_s = 0.01\nquadratic_dephasing_hz = 0.1\nquadratic_factor = 2",
        "--t1 inf --linear-dephasing-per-s 0.01 --quadratic-dephasing-hz 0.1 --quadratic-factor 2",
        lambda t: 1e-5 * t + math.sin(math.pi * 2e-4 * t) ** 2,
    ),
    "table": ("t1 = inf\nidle_table = 'idle.csv'", "--t1 inf --idle-table idle.csv", lambda t: flip((t / 400) ** 1.5)),
}


def flip(exponent):
    return (1 - math.exp(-exponent)) / 2


@pytest.fixture
def folder(tmp_path, monkeypatch):
    rows = "".join(f"{t},{100 * LAWS['table'][2](t)}\n" for t in (5, 20, 300))
    (tmp_path / "idle.csv").write_text(f"wait (ms),phase flip (%)\n{rows}")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def phase_flip_a_round(circuit, qubit):
    """All that one data qubit's idle channels add up to in a turn of the loop."""
    (body,) = (op.body_copy() for op in circuit if isinstance(op, stim.CircuitRepeatBlock))
    own = [op for op in body if op.name == "PAULI_CHANNEL_1" and stim.GateTarget(qubit) in op.targets_copy()]
    return (1 - math.prod(1 - 2 * sum(op.gate_args_copy()[1:]) for op in own)) / 2


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("interval", [10, 130])
def test_a_round_dephases_by_the_law_of_its_whole_interval(cli, folder, law, interval):
    lines, _, expected = LAWS[law]
    (folder / "d.toml").write_text(GATES + lines)
    (name,) = cli.json(f"generate --distance 3 --rounds 5 --dt {interval}ms --device d.toml --out c")["files"]
    assert phase_flip_a_round(read_circuit(name), 4) == pytest.approx(expected(interval), rel=1e-4)


@pytest.mark.parametrize("law", LAWS)
def test_a_wait_adds_what_the_law_gains_beyond_the_cycle(cli, folder, law):
    _, options, expected = LAWS[law]
    added = pytest.approx((1 - (1 - 2 * expected(130)) / (1 - 2 * expected(10))) / 2, rel=1e-4)
    line = f"retime --wait 120ms --out r.stim {options}"
    assert "--cycle-time" in cli.refuses(line, CASES / "ordinary_memory.stim")
    assert cli.json(line, "--cycle-time 10ms", CASES / "ordinary_memory.stim")["channel"] == [0, 0, added]
    line = f"generate --distance 3 --rounds 5 --dt 130ms --noise uniform --p 0.001 --cycle-time 10ms --out c {options}"
    (name,) = cli.json(line)["files"]
    assert phase_flip_a_round(read_circuit(name), 4) == added and "law=h" in name


def test_infinite_times_and_the_cap_on_the_ions_law():
    assert Coherence(INF, 10).twirl(1) == pytest.approx((0, 0, flip(0.1)))
    assert Coherence(10, INF) == Coherence(10, 20) and Coherence(INF, INF).twirl(1e9) == (0, 0, 0)
    ions = Coherence(INF, INF, frequency=1)
    assert [ions.fault(t) for t in (0.25, 0.9, 1, 7)] == pytest.approx([0.5] * 4)
    assert ions.twirl(1, after=3) == (0, 0, 0.5)
    assert ions.fault(ions.lifetime) == pytest.approx(flip(1))


def test_a_table_replaces_only_what_it_measures():
    table = IdleTable(waits=(0, 10), phase_flips=(0, flip(0.5)))
    assert Coherence(100, 1, table=table).twirl(4) == pytest.approx(Coherence(100, 20).twirl(4))


def test_a_table_is_never_extrapolated(cli, folder):
    (folder / "d.toml").write_text(GATES + LAWS["table"][0])
    line = "generate --distance 3 --rounds 5 --device d.toml --out c --dt"
    assert "past the idle table's last row at 300" in cli.refuses(line, "20ms 301ms") and not (folder / "c").exists()
    assert "before the idle table's first row" in cli.refuses(line, "20ms --cycle-time 2ms")
    assert "measure waits up to" in cli.refuses("optimize --distance 3 --device d.toml --cycle-time 200ms --out o")
    with pytest.raises(InputError, match="last row"):
        decay = read_device("d.toml").coherence()
        retime(read_circuit(CASES / "ordinary_memory.stim"), wait=295e3, cycle_time=10e3, coherence=decay)


def test_a_measured_table_is_cleaned_aloud_or_refused(folder):
    (path := folder / "t.csv").write_text("delay;depolarizing\nus;\n20;0,0297\n0;0,015\n10;0,0444\n")
    with pytest.warns(QectempoWarning) as said:
        table = read_idle_table(path)
    assert table.waits == (0, 10, 20) and table.bit_flips == table.phase_flips == pytest.approx((0, 0.02, 0.02))
    assert "readout" in str(said[0].message) and "falls" in str(said[1].message)
    for text, words in (("wait (us),error\n1,0.1\n2,0.2", "which kind"), ("wait,bit flip\n1,0.1\n2,0.2", "no unit")):
        path.write_text(text)
        with pytest.raises(InputError, match=words):
            read_idle_table(path)


@pytest.mark.slow
def test_the_quadratic_term_shortens_the_ions_interval(cli, tmp_path):
    assert "--cycle-time" in cli.refuses("optimize --distance 3 --device h2 --out", tmp_path)
    line = "--distance 3 --device h2 --no-leakage --cycle-time 20ms"
    linear = "--quadratic-dephasing-hz 0"
    (row,) = cli.json("optimize", line, "--precision 0.3 --processes 1 --out", tmp_path)["results"]
    assert 100 < row["dt_opt"] < 300 and row["gain"] > 2
    (guess,), (slow,) = (cli.json("predict", line, more)["results"] for more in ("", linear))
    assert 100 < guess["dt_opt"] < 300 and slow["dt_opt"] > 5 * guess["dt_opt"]


def test_predict_follows_a_linear_table_to_the_closed_form():
    plain = PAULI_H2.replace(cycle_time=1, t2=1e5, linear_dephasing_per_s=0, quadratic_dephasing_hz=0)
    tabled = plain.with_idle_table(IdleTable(waits=(0, 1e4), phase_flips=(0, flip(0.1))))
    closed, followed = (analysis.predict_device(device, distance=9, route="coherence") for device in (plain, tabled))
    assert (followed.interval, followed.gain) == pytest.approx((closed.interval, closed.gain), rel=0.03)


def test_presets_mark_what_is_assumed(cli):
    for name, missing, word in (("h2", 1, "leaked"), ("helios", 1, "leaked"), ("rubidium", 0, "lost")):
        shown = cli.json("device", name)
        assert shown["missing"] == ["--cycle-time"] * missing and word in shown["notes"][0]
        assert all(source.startswith(("published: ", "assumed")) for source in shown["sources"].values())


def test_laws_that_differ_never_share_metadata():
    def name(noise):
        return CircuitMemory(distance=3, noise=noise, interval=30, rounds=3).file_name()

    devices = [DeviceNoise(H2.replace(cycle_time=20, **x)) for x in ({}, {"quadratic_factor": 1}, {"gaussian_time": 9})]
    decays = [Coherence(INF, 50, gaussian_time=time) for time in (INF, 80, 90)]
    assert len({*map(name, devices), *(name(ScaledNoise(model="uniform", p=0.01, coherence=x)) for x in decays)}) == 6


def test_a_slope_takes_its_step_from_the_two_intervals():
    def memory(interval):
        return CircuitMemory(distance=3, noise=ScaledNoise(model="uniform", p=0.001), interval=interval, rounds=3)

    assert ReplicaTask(make_task(memory(2)), memory(2.2)).step == pytest.approx(0.1)
    with pytest.raises(InputError, match="longer by"):
        ReplicaTask(make_task(memory(2)), memory(1.9))
