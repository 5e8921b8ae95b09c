"""The functions give what the commands give."""

import inspect
import json
import pickle
import re
import shutil
import sys
from collections.abc import Callable
from decimal import Decimal
from pathlib import Path
from subprocess import CompletedProcess

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation

import radodo

Command = Callable[..., CompletedProcess[str]]
SAME_EACH_TIME = ["trajectory.tum", "states.csv", "map.ply", "calibrated_rig.toml"]


@pytest.mark.parametrize(
    ("name", "options", "flags"),
    [
        ("miscal", {"bag": True}, ["--bag"]),
        ("front", {"preset": "paper", "max_features": 20}, ["--preset=paper", "--max-features=20"]),
        ("coarse", {"without": ["wheel", "no_slip"]}, ["--without=wheel,no-slip"]),
    ],
)
def test_run_gives_the_commands_results(
    command: Command, fixtures: Path, tmp_path: Path, name: str, options: dict, flags: list[str]
) -> None:
    theirs, ours = tmp_path / "theirs", tmp_path / "ours"
    assert command("run", fixtures / name, "--out", theirs, *flags).returncode == 0
    result = radodo.run(fixtures / name, out=ours, **options)

    lines = (theirs / "trajectory.tum").read_text().splitlines()
    assert result.stamps_ns.tolist() == [int(Decimal(line.split()[0]) * 10**9) for line in lines]
    poses = np.hstack([result.positions, result.quaternions_xyzw])
    assert_allclose(poses, np.loadtxt(lines)[:, 1:], rtol=0, atol=1e-9)

    # The file rounds these more coarsely.
    states = np.genfromtxt(theirs / "states.csv", delimiter=",", names=True, dtype=None, encoding="utf-8")
    assert_array_equal(result.health, states["health"])
    assert_allclose(result.velocities_in_world[:, 1], states["vy"], rtol=0, atol=1e-6)
    assert_allclose(result.velocities_in_body[:, 0], states["vbx"], rtol=0, atol=1e-6)
    assert_allclose(result.gyro_biases[:, 2], states["gyro_bias_z"], rtol=0, atol=1e-9)
    assert_allclose(result.accel_biases[:, 2], states["accel_bias_z"], rtol=0, atol=1e-6)
    assert_allclose(result.covariances[:, 1, 5], states["cov_y_rz"], rtol=1e-4, atol=1e-15)

    summary = json.loads((theirs / "summary.json").read_text())
    assert result.errors == pytest.approx(summary["errors"], abs=1e-9)
    assert len(result.calibration["radars"]) == len(summary["radars"])
    assert result.lost is None
    assert f"element vertex {len(result.map.points)}\n" in (theirs / "map.ply").read_text()
    assert 0 < result.map.is_feature.sum() < len(result.map.hits)
    assert {file.name for file in ours.iterdir()} == {file.name for file in theirs.iterdir()}
    for file in SAME_EACH_TIME:
        assert (ours / file).read_bytes() == (theirs / file).read_bytes(), file


@pytest.mark.parametrize(
    ("name", "function"),
    [("run", radodo.run), ("check", radodo.check), ("eval", radodo.evaluate), ("simulate", radodo.simulate)],
)
def test_each_option_of_the_command_is_an_argument(command: Command, name: str, function: Callable) -> None:
    options = set(re.findall(r"^ +(?:-\w, )?--([\w-]+)", command(name, "--help").stdout, re.MULTILINE))
    arguments = {argument.rstrip("_").replace("_", "-") for argument in inspect.signature(function).parameters}
    assert "help" in options
    assert options - arguments <= {"help", "json"}


def test_the_matrices_are_the_poses(parking: radodo.Result) -> None:
    assert_allclose(parking.poses[:, :3, :3], Rotation.from_quat(parking.quaternions_xyzw).as_matrix(), atol=1e-9)
    assert_array_equal(parking.poses[:, :, 3], np.column_stack([parking.positions, np.ones(len(parking))]))


def test_a_result_can_be_pickled(parking: radodo.Result) -> None:
    copy = pickle.loads(pickle.dumps(parking))
    assert_array_equal(copy.covariances, parking.covariances)
    assert_array_equal(copy.map.points, parking.map.points)
    assert (copy.errors, copy.calibration) == (parking.errors, parking.calibration)


def test_a_packed_recording_gives_the_same(
    command: Command, fixtures: Path, tmp_path: Path, parking: radodo.Result
) -> None:
    assert command("convert", fixtures / "parking", "--out", tmp_path / "-packed.rdo").returncode == 0
    assert_allclose(radodo.run(tmp_path / "-packed.rdo").positions, parking.positions, rtol=0, atol=1e-9)


def test_check_evaluate_and_simulate(command: Command, tmp_path: Path) -> None:
    drive = radodo.simulate(tmp_path / "ours", seed=3, radars="front", white_noise=True)
    command("simulate", "--seed=3", "--radars=front", "--white-noise", "--out", tmp_path / "theirs")
    for file in (tmp_path / "theirs").iterdir():
        assert file.read_bytes() == (drive / file.name).read_bytes(), file.name

    assert radodo.check(drive) == json.loads(command("check", drive, "--json").stdout)

    result, truth = radodo.run(drive, out=tmp_path), radodo.read(drive).ground_truth
    files = tmp_path / "trajectory.tum", drive / "ground_truth.tum"
    errors = json.loads(command("eval", *files, "--json", "--drift-length=2").stdout)
    assert radodo.evaluate(*files, drift_length=2) == errors
    assert radodo.evaluate(result, truth, drift_length=2) == pytest.approx(errors, abs=1e-6)


def test_errors_are_ordinary_exceptions_with_the_commands_message(
    command: Command, fixtures: Path, tmp_path: Path
) -> None:
    flipped = shutil.copytree(fixtures / "parking", tmp_path / "flipped")
    rig = flipped / "rig.toml"
    rig.write_text(rig.read_text().replace("[[radar]]", "[[radar]]\ndoppler_sign = -1"))
    for kind, path, options in [
        (FileNotFoundError, tmp_path / "absent", {}),
        (FileNotFoundError, flipped, {"config": tmp_path / "absent"}),
        (ValueError, tmp_path, {}),
        (ValueError, flipped, {}),
        (ValueError, flipped, {"without": "gravity"}),
        (ValueError, flipped, {"max_features": -1}),
    ]:
        with pytest.raises(kind) as raised:
            radodo.run(path, **options)
        flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
        assert command("run", path, "--out", tmp_path / "out", *flags).stderr.startswith(f"error: {raised.value}\n")

    assert radodo.check(flipped)["fatal"]
    with pytest.warns(UserWarning) as warned:
        assert len(radodo.run(flipped, despite_faults=True)) > 0
    assert any("Doppler" in str(warning.message) for warning in warned)


def test_a_lost_estimate_is_a_warning(fixtures: Path, tmp_path: Path) -> None:
    drive = shutil.copytree(fixtures / "front", tmp_path / "drive")
    rows = (drive / "imu.csv").read_text().splitlines(keepends=True)
    (drive / "imu.csv").write_text("".join(rows[: len(rows) // 2]))
    with pytest.warns(UserWarning) as warned:
        result = radodo.run(drive)
    assert "IMU" in result.lost
    assert any(result.lost in str(warning.message) for warning in warned)


def test_the_wheel_installs_the_command(command: Command, fixtures: Path, tmp_path: Path) -> None:
    installed = str(Path(sys.executable).with_name("radodo"))
    for arguments in [["--version"], ["--help"], ["run"], ["check", fixtures / "front"], ["check", tmp_path]]:
        ours, theirs = command(*arguments, program=installed), command(*arguments)
        assert (ours.returncode, ours.stdout, ours.stderr) == (theirs.returncode, theirs.stdout, theirs.stderr)
    assert command("--version").stdout.split() == ["radodo", radodo.__version__]
    assert command("batch", fixtures / "front", "--out", tmp_path, program=installed).returncode == 0
    assert (tmp_path / "front" / "trajectory.tum").exists()


def test_all_that_is_public_has_a_docstring() -> None:
    for name in radodo.__all__:
        thing = getattr(radodo, name)
        members = [member for key, member in vars(thing).items() if not key.startswith("_")]
        for each in [thing, *(member for member in members if callable(member) or isinstance(member, property))]:
            assert each.__doc__ and not each.__doc__.startswith(f"{name}("), each
