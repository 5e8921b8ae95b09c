"""recording.py RECORDING: estimates it, and has evo score the trajectory."""

import sys

# ANCHOR: run
import numpy as np
from evo.core import metrics, sync, trajectory

import radodo


def for_evo(poses: radodo.Trajectory) -> trajectory.PoseTrajectory3D:
    quaternions_wxyz = np.roll(poses.quaternions_xyzw, 1, axis=1)
    return trajectory.PoseTrajectory3D(poses.positions, quaternions_wxyz, poses.stamps_ns * 1e-9)


result = radodo.run(sys.argv[1], without="wheel")
print(f"{len(result)} poses, {np.mean(result.health == 'tracking'):.0%} tracking, {len(result.map.points)} map points")

if truth := radodo.read(sys.argv[1]).ground_truth:
    reference, estimate = sync.associate_trajectories(for_evo(truth), for_evo(result))
    estimate.align(reference)
    ape = metrics.APE()
    ape.process_data((reference, estimate))
    print(f"APE by evo: {ape.get_statistic(metrics.StatisticsType.rmse):.4f} m")
# ANCHOR_END: run
