"""Radar-inertial odometry for parking and low-speed driving.

`run` estimates a recording, and `Estimator` takes samples as they arrive. Units are SI and radians, stamps are integer
nanoseconds, and a pose `a_from_b` is a 4×4 matrix that takes coordinates in frame b to those in a. The body frame is
the IMU's.

Bad input raises `ValueError`, and a file that cannot be read or written `OSError`, with the command's message.
"""

from ._commands import check, evaluate, run, simulate
from ._estimator import Estimator, FrameState, Motion, Status
from ._native import VERSION as _VERSION
from ._results import Calibration, Estimate, Map, RadarCalibration, Result, States, Trajectory
from ._samples import Imu, Samples, Scan, Wheel, read

__version__: str = _VERSION

__all__ = [
    "Calibration",
    "Estimate",
    "Estimator",
    "FrameState",
    "Imu",
    "Map",
    "Motion",
    "RadarCalibration",
    "Result",
    "Samples",
    "Scan",
    "States",
    "Status",
    "Trajectory",
    "Wheel",
    "check",
    "evaluate",
    "read",
    "run",
    "simulate",
]
