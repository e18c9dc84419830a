import json
import math

import numpy as np
import pytest
import stim
from chips import write_chip
from helpers import SHARED, matching_errors, model_of, needs_real_files

from qectempo.circuits import (
    CircuitMemory,
    DeviceNoise,
    InputError,
    Patch,
    PlacedNoise,
    find_placements,
    placed_noise,
    read_circuit,
    read_device,
)


def chip(tmp_path, *size, **options):
    return read_device(write_chip(tmp_path / "chip.json", *size, **options)).replace(cycle_time=1)


def uneven(seed):
    rng = np.random.default_rng(seed)
    return lambda key, row, column: float(rng.lognormal(0, 0.3 if key.startswith("T") else 0.7))


def circuit(noise, basis="Z", rounds=6, interval=2):
    return CircuitMemory(distance=3, noise=noise, interval=interval, rounds=rounds, basis=basis).circuit()


@pytest.mark.parametrize(("rows", "columns", "d"), [(5, 5, 3), (7, 6, 3), (9, 11, 5), (8, 20, 5)])
def test_a_whole_lattice_has_two_mirror_images_at_each_centre(tmp_path, rows, columns, d):
    found = find_placements(chip(tmp_path, rows, columns), d)
    assert len(found) == 2 * max(0, rows - 2 * d + 2) * (columns - 2 * d + 2)
    assert all(len(each.orientations) == 4 for each in found)
    for each in found:
        where = [divmod(int(name), columns) for name in each.qubits]
        assert all(math.dist(where[a], where[b]) == 1 for a, b in Patch(d).couplers)


def test_dead_parts_are_avoided(tmp_path):
    assert not find_placements(chip(tmp_path, 5, 5, dead=[(12, 13)]), 3)
    assert len(find_placements(chip(tmp_path, 5, 5, dead=[(0, 1)]), 3)) == 2  # No patch reaches a corner.
    unreadable = chip(tmp_path, 5, 5, badness=lambda *where: 60 if where == ("readout_error", 0, 1) else 1)
    (only,) = find_placements(unreadable, 3)
    assert "1" not in only.qubits and "3" in only.qubits


@needs_real_files
@pytest.mark.parametrize(
    ("pattern", "counts"), [("ibm_miami*", [44, 0, 0]), ("willow*", [72, 20, 1]), ("*fez*", [0] * 3)]
)
def test_the_places_on_real_chips(pattern, counts):
    device = read_device(next((SHARED / "calibration").glob(pattern))).replace(cycle_time=3.2, t2=80)
    assert [len(find_placements(device, d)) for d in (3, 5, 7)] == counts


@pytest.mark.parametrize("keys", [("T1", "T2"), ("readout_error",), ("init_error",), ("sx",), ("cz",)])
def test_a_planted_good_region_is_found(tmp_path, keys):
    def badness(key, row, column):
        return 0.4 if key in keys and abs(row - 6) + abs(column - 3) <= 3 else 1

    device = chip(tmp_path, 10, 9, badness=badness)
    if keys == ("sx",):  # Else the reader would take less off the couplers there, and so make them worse.
        device = device.replace(two_qubit_error=0.004)
    best = find_placements(device, 3)[0]
    assert math.dist(divmod(int(best.qubits[4]), 9), (6, 3)) <= 1.5  # The centre of its data qubits.


@pytest.mark.parametrize("basis", "XZ")
def test_identical_qubits_give_the_median_model(tmp_path, basis):
    noise = DeviceNoise(chip(tmp_path, 6, 6))

    def errors(each):
        flat = model_of(circuit(each, basis)).flattened()
        return {str(op.targets_copy()): op.args_copy()[0] for op in flat if op.type == "error"}

    assert errors(placed_noise(noise, 3, 5)) == pytest.approx(errors(noise), rel=1e-9)


def test_the_circuit_has_the_chips_ids_and_each_qubits_noise(cli, tmp_path):
    path = write_chip(tmp_path / "chip.json", 6, 7, badness=uneven(1))
    line = "generate --distance 3 --cycle-time 1us --dt 6us --rounds 3 --place 2 --device"
    (name,) = cli.json(line, path, "--out", tmp_path)["files"]
    raw, made = json.loads(path.read_text()), read_circuit(name).flattened()
    qubits = [{entry["name"]: entry["value"] for entry in each} for each in raw["qubits"]]
    gates = {frozenset(gate["qubits"]): gate["parameters"][0]["value"] for gate in raw["gates"]}
    second = find_placements(read_device(path).replace(cycle_time=1), 3)[1]
    assert sorted(made.get_final_qubit_coordinates()) == sorted(map(int, second.qubits))
    seen, waited = set(), set()
    for op in made:
        for group in op.target_groups() if op.name in ("M", "X_ERROR", "DEPOLARIZE2", "PAULI_CHANNEL_1") else ():
            first, p = group[0].value, op.gate_args_copy()[0]
            pair = [target.value for target in group]
            singles = sum(1.5 * gates[frozenset([qubit])] for qubit in pair)
            expected = {
                "M": qubits[first]["readout_error"],
                "X_ERROR": qubits[first]["init_error"],
                "DEPOLARIZE2": max(0.125 * gates[frozenset(pair)], 1.25 * gates[frozenset(pair)] - singles),
            }
            if op.name in expected:
                assert p == pytest.approx(expected[op.name], rel=1e-5)
                seen.add(op.name)
            elif p == pytest.approx((1 - math.exp(-5 / qubits[first]["T1"])) / 4, rel=1e-5):
                waited.add(str(first))
    assert len(seen) == 3 and waited == set(second.qubits[:9])


@pytest.mark.slow
def test_place_agrees_with_a_count_and_draws_the_chip(cli, tmp_path):
    path = write_chip(tmp_path / "chip.json", 7, 7, badness=uneven(2))
    found = cli.json("place", path, "--distance 3 --cycle-time 1us --processes 1 --plot", tmp_path / "chip.png")
    places, device = found["placements"], read_device(path).replace(cycle_time=1)
    assert len(places) == 18 and (tmp_path / "chip.png").stat().st_size > 20_000
    assert [row["rate"] for row in places] == sorted(row["rate"] for row in places)
    unseen = next(row for row in places if row["simulated_rate"] is None)
    for row in (places[0], unseen, places[-1]):
        noise = PlacedNoise(device, row["qubits"])
        failures = np.array([matching_errors(circuit(noise, basis, 40, 1), 10_000) for basis in "XZ"]) / 10_000
        assert row["rate"] == pytest.approx(-np.log1p(-2 * failures).sum() / 80, rel=0.25)
    assert places[-1]["simulated_rate_interval"][0] > 1.2 * places[0]["simulated_rate_interval"][1]


def test_a_patch_that_does_not_fit_is_said_not_to(cli, tmp_path):
    path, where = write_chip(tmp_path / "chip.json", 8, 8), "--cycle-time 1us --device"
    found = cli.json("place", path, "--distance 5")
    assert found["placements"] == [] and "the largest that does is d = 3" in found["notes"][0]
    grid = "generate --dt 1us --rounds 3 --out"
    said = cli(grid, tmp_path, "--medians --distance 3 5", where, path).err
    assert "medians of the calibration, as was asked" in said and "d = 5 does not fit" in said
    assert "--medians" in cli.refuses(grid, tmp_path, "--distance 3 5", where, path)
    assert "does not fit" in cli.refuses(grid, tmp_path, "--distance 5 --place best", where, path)
    assert "has only 32" in cli.refuses(grid, tmp_path, "--distance 3 --place 33", where, path)
    assert "no couplers" in cli.refuses(grid, tmp_path, "--distance 3 --place best --device willow")
    with pytest.raises(InputError, match="for d = 3, not 5"):
        CircuitMemory(
            distance=5, noise=placed_noise(DeviceNoise(chip(tmp_path, 8, 8)), 3), interval=1, rounds=2
        ).circuit()


@pytest.mark.slow
def test_optimize_at_a_place(cli, tmp_path):
    path = write_chip(tmp_path / "chip.json", 5, 6, badness=uneven(3))
    line = "optimize --distance 3 --basis Z --place best --cycle-time 1us --precision 0.5 --processes 1 --device"
    (row,) = cli.json(line, path, "--out", tmp_path)["results"]
    best = find_placements(read_device(path).replace(cycle_time=1), 3)[0]
    assert ", ".join(best.qubits[:9]) in row["notes"][0] and row["source"] == "simulation"
    for name in (tmp_path / "circuits").iterdir():
        assert sorted(read_circuit(name).get_final_qubit_coordinates()) == sorted(map(int, best.qubits))


@pytest.mark.slow
def test_retime_gives_each_qubit_its_own_times(cli, tmp_path):
    path = write_chip(tmp_path / "chip.json", 5, 5, badness=lambda key, row, column: 1 + column * (key[0] == "T"))
    noise = placed_noise(DeviceNoise(read_device(path).replace(cycle_time=1)), 3)
    own, foreign, out = (tmp_path / f"{name}.stim" for name in ("own", "foreign", "out"))
    own.write_text(str(circuit(noise, interval=1).without_noise()))
    foreign.write_text(str(stim.Circuit.generated("repetition_code:memory", distance=4, rounds=3)))

    def flips(source, *options):
        channels = cli.json("retime", source, "--wait 4us --out", out, "--device", path, *options)["channels"]
        written = [op for op in read_circuit(out).flattened() if op.name == "PAULI_CHANNEL_1"]
        found = {target.value: op.gate_args_copy()[0] for op in written for target in op.targets_copy()}
        assert found == pytest.approx({int(qubit): channel[0] for qubit, channel in channels.items()}, rel=1e-5)
        return found

    def in_column(column):
        return pytest.approx((1 - math.exp(-4 * (1 + column) / 200)) / 4, rel=1e-5)

    assert flips(own) == {int(name): in_column(int(name) % 5) for name in noise.qubits[:9]}
    refusal = cli.refuses("retime", foreign, "--wait 4us --out", out, "--device", path)
    assert "no coupler 4-5" in refusal and "--qubit-map" in refusal and "--medians" in refusal
    assert flips(foreign, "--qubit-map 0=4 2=3 4=2 6=1") == {2 * k: in_column(4 - k) for k in range(4)}
    assert flips(foreign, "--medians") == dict.fromkeys((0, 2, 4, 6), in_column(2))

    own.write_text(str(circuit(noise, interval=1)))
    line = "optimize --cycle-time 1us --precision 0.5 --processes 1 --circuit"
    (row,) = cli.json(line, own, "--device", path, "--out", tmp_path / "study")["results"]
    longest = read_circuit(next((tmp_path / "study" / "circuits").glob("*dt=2,*")))
    waits = {op.gate_args_copy()[0] for op in longest.flattened() if op.name == "PAULI_CHANNEL_1"}
    assert {float(f"{(1 - math.exp(-k / 200)) / 4:.6g}") for k in (1, 5)} <= waits and "its own T1" in row["notes"][0]


def test_qubits_that_are_named_by_row_and_column(cli, tmp_path):
    names = {(row, column): f"{row}_{column}" for row in range(3, 8) for column in range(5)}
    metrics = [("single_qubit_idle_t1_micros", [name], 10 * row) for (row, _), name in names.items()]
    for (row, column), name in names.items():
        pairs = (names.get(other) for other in ((row + 1, column), (row, column + 1)))
        metrics += [("cz_inferred_gate_error_pauli", [name, other], 0.003) for other in pairs if other]
    entries = [{"name": name, "targets": targets, "values": [{"doubleVal": x}]} for name, targets, x in metrics]
    (path := tmp_path / "c.json").write_text(json.dumps({"metrics": {"metrics": entries}}))
    known = "--t2 20us --cycle-time 1us --set one_qubit_error=0.001 readout_error=0.01 --device"
    (name,) = cli.json("generate --distance 3 --dt 1us --rounds 3 --place best --out", tmp_path, known, path)["files"]
    coordinates = read_circuit(name).get_final_qubit_coordinates()
    found = cli.json("retime", tmp_path / name, "--wait 1us --t2 20us --device", path, "--out", tmp_path / "r.stim")
    assert len(found["channels"]) == 9
    for qubit, channel in found["channels"].items():
        assert channel[0] == pytest.approx((1 - math.exp(-1 / (10 * coordinates[int(qubit)][0]))) / 4)
