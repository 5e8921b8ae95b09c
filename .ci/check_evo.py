"""Checks `radodo eval` against evo, and that evo reads what `radodo run` writes.

Usage: check_evo.py RADODO ESTIMATE.tum REFERENCE.tum
"""

import copy
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from evo.core import metrics
from evo.core.trajectory import Plane, PoseTrajectory3D
from evo.tools.file_interface import read_tum_trajectory_file, write_tum_trajectory_file
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation, Slerp

Floats = NDArray[np.float64]
TOLERANCE = 1e-6
STEP = 0.5


def trajectory(times: Floats, positions: Floats, rotations: Rotation) -> PoseTrajectory3D:
    return PoseTrajectory3D(positions, np.roll(rotations.as_quat(), 1, axis=1), times)


def evo_errors(estimate: PoseTrajectory3D, reference: PoseTrajectory3D, step_ends: list[int]) -> dict[str, float]:
    """evo's errors of two trajectories with the same times, the relative ones between the poses `step_ends`."""
    errors = {}
    for suffix in ("", "_planar"):
        pair = copy.deepcopy((reference, estimate))
        if suffix:
            for side in pair:
                side.project(Plane.XY)
        steps = copy.deepcopy(pair)
        for side in steps:
            side.reduce_to_ids(step_ends)
        pair[1].align(pair[0])
        measures = {
            f"ape{suffix}": (metrics.APE(metrics.PoseRelation.translation_part), pair),
            f"rpe{suffix}": (metrics.RPE(metrics.PoseRelation.translation_part), steps),
        }
        if not suffix:
            measures["rre_deg"] = (metrics.RPE(metrics.PoseRelation.rotation_angle_deg), steps)
        for key, (measure, data) in measures.items():
            measure.process_data(data)
            errors[key] = float(measure.get_statistic(metrics.StatisticsType.rmse))
    return errors


def agrees(radodo: str, case: str, files: list[Path], expected: dict[str, float]) -> bool:
    ours = json.loads(subprocess.run([radodo, "eval", *files, "--json"], check=True, stdout=subprocess.PIPE).stdout)
    for key, value in expected.items():
        print(f"{case:<10} {key:<11} evo {value:.9f}  radodo {ours[key]:.9f}")
    return all(abs(ours[key] - value) <= TOLERANCE for key, value in expected.items())


def check_random_walk(radodo: str, seed: int, folder: Path) -> bool:
    """Two tumbling paths in space at 10 Hz, on which a step is exactly five poses."""
    random = np.random.default_rng(seed)
    times = np.arange(301, dtype=np.float64) / 10

    def walk(sigma: float) -> Floats:
        return np.cumsum(random.normal(0, sigma, (len(times), 3)), axis=0)

    positions, turns = walk(0.3), walk(0.02) * [1, 1, 8]
    reference = trajectory(times, positions, Rotation.from_euler("xyz", turns))
    elsewhere = Rotation.from_euler("z", random.uniform(-3, 3))
    drifted = elsewhere * Rotation.from_euler("xyz", turns + walk(0.003))
    estimate = trajectory(times, elsewhere.apply(positions + walk(0.02)) + [100, -50, 3], drifted)
    files = [folder / "estimate.tum", folder / "reference.tum"]
    for file, poses in zip(files, (estimate, reference), strict=True):
        write_tum_trajectory_file(file, poses)
    return agrees(radodo, f"seed {seed}", files, evo_errors(estimate, reference, list(range(0, len(times), 5))))


def check_run(radodo: str, files: list[Path]) -> bool:
    """A real output. evo neither interpolates nor steps by time, so SciPy and a loop do that for it."""
    estimate, reference = (read_tum_trajectory_file(file) for file in files)
    sound, details = estimate.check()
    if not sound:
        sys.exit(f"evo finds fault with {files[0]}: {details}")
    known = reference.timestamps
    estimate.reduce_to_time_range(known[0], known[-1])
    times = estimate.timestamps
    positions = np.column_stack([np.interp(times, known, axis) for axis in reference.positions_xyz.T])
    rotations = Slerp(known, Rotation.from_quat(np.roll(reference.orientations_quat_wxyz, -1, axis=1)))(times)
    ends = [0]
    while times[-1] - times[ends[-1]] > STEP - 1e-3:
        ends.append(int(np.argmin(np.abs(times - times[ends[-1]] - STEP))))
    return agrees(radodo, "run", files, evo_errors(estimate, trajectory(times, positions, rotations), ends))


def main() -> None:
    radodo, *files = sys.argv[1:]
    with tempfile.TemporaryDirectory() as folder:
        results = [check_random_walk(radodo, seed, Path(folder)) for seed in range(3)]
    results.append(check_run(radodo, [Path(file) for file in files]))
    if not all(results):
        sys.exit(f"radodo and evo differ by more than {TOLERANCE}")


if __name__ == "__main__":
    main()
