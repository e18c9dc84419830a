"""One search for every code: chains, shapes, no resets, and the object that holds the sampling options."""

import math

import pytest
from chips import heavy_hex_gaps, write_chip
from helpers import SHARED, matching_errors, needs_real_files, sigmas_apart

from qectempo import studies
from qectempo.analysis import read_stats
from qectempo.circuits import CircuitMemory, InputError, Memory, ScaledNoise, read_circuit
from qectempo.sinter_tasks import Sampling, collect


@pytest.mark.slow
@needs_real_files
def test_a_heavy_hex_chip_gets_advice_and_its_chain_drawn(cli, tmp_path):
    calibration = next((SHARED / "calibration").glob("ibm_fez*.csv"))
    line = "--code repetition --distance 5 --place best --no-reset --precision 0.2 --out"
    answer = cli.json("optimize --device", calibration, line, tmp_path)
    (row,) = answer["results"]
    assert (row["code"], row["qubits"], len(row["chip_qubits"]), row["basis"]) == ("repetition", 9, 9, "Z")
    assert "do not wait" in answer["advice"] and "a bit and not a qubit" in answer["caveat"]
    assert (tmp_path / "chip-d5.png").exists() and "The code on the chip" in (tmp_path / "report.html").read_text()


@pytest.mark.slow
def test_the_rate_of_a_chain_is_that_of_its_rounds_though_its_readout_is_poor(cli, tmp_path):
    def badness(key, row, column):
        return 8 if key == "readout_error" else 1

    chip = write_chip(tmp_path / "chip.json", 2, 5, badness=badness, dead=heavy_hex_gaps(2, 5))
    options = "--code repetition --distance 3 --no-reset --cycle-time 1us"
    best = cli.json("place", chip, options, "--max-seconds 4")["placements"][0]
    assert sorted(best["chain"]) == sorted(best["qubits"]) and best["chain"][::2] == best["qubits"][:3]

    flips, shots = [], 100_000
    for rounds in (20, 120):  # These are runs as a lab has them, with noisy ends.
        (path,) = cli.json(
            "generate --device", chip, options, f"--place best --dt 1us --rounds {rounds} --out", tmp_path
        )["files"]
        flips.append(-math.log(1 - 2 * matching_errors(read_circuit(path), shots) / shots) / 2)
    a_round = (flips[1] - flips[0]) / 100
    assert flips[0] > 2 * 20 * a_round
    assert best["simulated_rate"] == pytest.approx(a_round, rel=0.35)


@pytest.mark.slow
def test_shapes_with_one_smaller_distance_stay_apart(tmp_path):
    problem = studies.PhenomenologicalProblem(
        distances=[3, "3x7"], basis="X", p=0.01, idle_rate=1, noise="depolarizing"
    )
    square, long = answer = studies.find_best_interval(
        problem, precision=0.3, out=tmp_path, sampling=Sampling(processes=1)
    )
    assert (square.shape, long.shape, long.qubits) == (None, "3x7", 41)
    assert long.optimum.rate.high < square.optimum.rate.low / 5
    assert answer.advice.startswith("At d = 3x7") and set(answer.shares) == {3, "3x7"}


@pytest.mark.slow
def test_a_rare_rate_of_a_chain_without_resets_is_the_counted_one():
    noise = ScaledNoise(model="si1000", p=0.003)
    circuit = CircuitMemory(code="repetition", distance=7, noise=noise, interval=1, rounds=10, reset=False).circuit()
    (estimate,) = studies.estimate([circuit], precision=0.1, sampling=Sampling(processes=1))
    shots = 2_000_000
    counted = matching_errors(circuit, shots) / shots
    assert abs(math.log(estimate.probability / counted)) < 5 * math.hypot(0.05, (counted * shots) ** -0.5)


@pytest.mark.slow
@pytest.mark.parametrize(("code", "size", "rounds"), [("repetition", 5, 4000), ("surface", "3x5", 400)])
def test_long_runs_without_resets_are_decoded_as_well_in_windows(code, size, rounds):
    noise = ScaledNoise(model="si1000", p=0.002 if code == "repetition" else 0.0005)
    memory = CircuitMemory(code=code, distance=size, noise=noise, interval=1, rounds=rounds, reset=False)
    (stat,) = collect([memory], max_shots=4000, processes=1)
    assert stat.errors > 100
    assert sigmas_apart(stat.errors, stat.shots, matching_errors(memory.circuit(), 4000), 4000) < 5


@pytest.mark.slow
def test_the_two_bases_of_a_repetition_code_are_never_added(cli, tmp_path):
    line = "--code repetition --distance 3 --p 0.02 --idle-rate 1 --noise depolarizing --basis both"
    assert "never added" in cli.refuses("optimize", line, "--out", tmp_path)
    cli("generate", line, "--dt 0.5 1 2 4 --rounds 9 --out", tmp_path)
    cli("collect", tmp_path, "--max-shots 2000 --processes 1 --out", tmp_path / "stats.csv")
    stats = read_stats(tmp_path / "stats.csv")
    assert {Memory.from_metadata(stat.json_metadata).code.basis for stat in stats} == {"X", "Z"}
    assert "X+Z" not in cli("fit", tmp_path / "stats.csv", "--free A").out


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("predict --distance 3x7 --p 0.01 --idle-rate 1", "closed forms"),
        ("predict --distance 3 --code repetition --p 0.01 --idle-rate 1", "closed forms"),
        ("optimize --distance 3 --no-reset --p 0.01 --idle-rate 1", "has no ancillas"),
        ("generate --distance 3 --no-reset --p 0.01 --idle-rate 1 --dt 1 --rounds 3", "has no ancillas"),
        ("generate --distance 2x5 --p 0.01 --idle-rate 1 --dt 1 --rounds 3", "two odd distances"),
    ],
)
def test_a_code_is_refused_where_it_would_be_ignored(cli, tmp_path, line, words):
    assert words in cli.refuses(line, "--out", tmp_path)


def test_sampling_options_are_given_once():
    with pytest.raises(InputError, match="given twice"):
        studies.optimize(distance=3, p=0.01, idle_rate=1, processes=1, sampling=Sampling(decoder="pymatching"))
    with pytest.raises(InputError, match="nowhere"):
        studies.optimize(distance=3, p=0.01, idle_rate=1, sampling=Sampling(decoder="nowhere"))
