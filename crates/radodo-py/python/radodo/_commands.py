"""The commands as functions. Each runs the command's own code, so that options, results and messages are the same."""

import json
import os
import warnings
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from . import _arguments, _native
from ._arguments import Names, StrPath
from ._results import Map, Result, Trajectory, shaped


def _call(command: str, *paths: StrPath, **options: object) -> tuple[str, dict[str, Any], str]:
    words = ["radodo", command, *_arguments.flags(**options), "--", *(os.fspath(path) for path in paths)]
    output, notes, columns, calibration = _native.call(words)
    for note in notes:
        warnings.warn(note.removeprefix("warning: ").removeprefix("error: "), stacklevel=3)
    return output, columns, calibration


def run(
    recording: StrPath,
    *,
    out: StrPath | None = None,
    rig: StrPath | None = None,
    preset: str = "default",
    config: StrPath | None = None,
    without: Names = (),
    max_features: int | None = None,
    despite_faults: bool = False,
    bag: bool = False,
) -> Result:
    """Checks and estimates a recording, and scores it where it has ground truth.

    A lost estimate is a warning and no exception: see `Result.lost`.

    Args:
        recording: A recording folder, a packed .rdo, a ROS 1 or ROS 2 bag, or a SNAIL or HeRCULES sequence.
        out: A folder for the usual files. Without it, none is kept.
        rig: A file that supplies or replaces the recording's rig.
        preset: The settings to start from: "default" or "paper".
        config: A TOML file of settings that replace the preset's.
        without: Parts of the estimator to switch off, such as "wheel".
        max_features: The most features tracked at once.
        despite_faults: Gives results even where the input checks find a fatal fault.
        bag: Also writes the results into `out` as a ROS 2 bag.
    """
    with TemporaryDirectory(prefix="radodo-") as scratch:
        folder = Path(scratch if out is None else out)
        _, columns, calibration = _call(
            "run",
            recording,
            out=folder,
            rig=rig,
            preset=preset,
            config=config,
            without=without,
            max_features=max_features,
            despite_faults=despite_faults,
            bag=bag,
        )
        return Result(
            **shaped(columns),
            map=_read_map(folder / "map.ply"),
            calibration=json.loads(calibration),
            calibrated_rig=(folder / "calibrated_rig.toml").read_text(encoding="utf-8"),
            summary=json.loads((folder / "summary.json").read_bytes()),
        )


def _read_map(path: Path) -> Map:
    header, body = path.read_text(encoding="utf-8").split("end_header\n")
    names = [line.split()[-1] for line in header.splitlines() if line.startswith("property")]
    table = np.array(body.split(), dtype=np.float64).reshape(-1, len(names))
    is_feature, hits = table[:, names.index("feature")] == 1, table[:, names.index("hits")].astype(np.int64)
    return Map(table[:, :3].copy(), is_feature, hits)


def check(recording: StrPath, *, rig: StrPath | None = None) -> dict[str, Any]:
    """What a recording holds and what is wrong with it, as `radodo check --json` gives it.

    A fault is no exception: see the keys "fatal" and "findings". A recording that cannot be read is one.
    """
    return dict(json.loads(_call("check", recording, rig=rig, json=True)[0]))


def evaluate(
    estimate: StrPath | Trajectory, reference: StrPath | Trajectory, *, drift_length: float | None = None
) -> dict[str, Any]:
    """The errors of a trajectory against the true one of the same frame, as `radodo eval --json` gives them.

    Each is a `Trajectory`, such as a `Result`, or a file: TUM, KITTI, or SNAIL or HeRCULES ground truth.
    Drift is measured over stretches of `drift_length` metres.
    """
    with TemporaryDirectory(prefix="radodo-") as scratch:
        files = _as_file(estimate, Path(scratch, "estimate")), _as_file(reference, Path(scratch, "reference"))
        return dict(json.loads(_call("eval", *files, json=True, drift_length=drift_length)[0]))


def _as_file(trajectory: StrPath | Trajectory, spare: Path) -> StrPath:
    if not isinstance(trajectory, Trajectory):
        return trajectory
    stamps = _arguments.stamps(trajectory.stamps_ns).tolist()
    positions = _arguments.floats("positions", trajectory.positions, len(stamps), 3)
    quaternions = _arguments.floats("quaternions_xyzw", trajectory.quaternions_xyzw, len(stamps), 4)
    with spare.open("w", encoding="utf-8") as file:
        for stamp, pose in zip(stamps, np.hstack([positions, quaternions]).tolist(), strict=True):
            print(f"{Decimal(f'{stamp}e-9'):f}", *pose, file=file)
    return spare


def simulate(
    out: StrPath,
    *,
    seed: int = 0,
    scenario: str = "nominal",
    laps: int | None = None,
    rest: float | None = None,
    radars: str | None = None,
    scan_rate: float | None = None,
    max_detections: int | None = None,
    white_noise: bool = False,
    with_: Names = (),
    without: Names = (),
) -> Path:
    """Writes a simulated recording with ground truth into the folder `out`, and returns its path.

    Args:
        seed: Picks the drive. The same seed and options give the same recording.
        scenario: The kind of drive.
        laps: Drives this many laps of about 135 m in place of the scenario's manoeuvre.
        rest: Stands still for this many seconds in place of it.
        radars: "corners" or "front", in place of the scenario's layout.
        scan_rate: Scans a second, of each radar.
        max_detections: The most detections in a scan.
        white_noise: Switches every effect off, but for those in `with_`.
        with_, without: Effects to switch on, and off.
    """
    _call(
        "simulate",
        out=out,
        seed=seed,
        scenario=scenario,
        laps=laps,
        rest=rest,
        radars=radars,
        scan_rate=scan_rate,
        max_detections=max_detections,
        white_noise=white_noise,
        with_=with_,
        without=without,
    )
    return Path(out)
