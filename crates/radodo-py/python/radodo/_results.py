"""What the estimator gives back."""

from dataclasses import dataclass
from typing import Any, TypedDict

import numpy as np
from numpy.typing import NDArray

from ._arguments import Floats, Stamps


@dataclass(frozen=True, eq=False, repr=False)
class Trajectory:
    """Poses of the body in the world, whose z axis points up.

    Attributes:
        stamps_ns: (N,) on the IMU's clock.
        positions: (N, 3) in metres.
        quaternions_xyzw: (N, 4) with w last, as in ROS and SciPy.
    """

    stamps_ns: Stamps
    positions: Floats
    quaternions_xyzw: Floats

    def __len__(self) -> int:
        return len(self.stamps_ns)

    def __repr__(self) -> str:
        return f"<radodo.{type(self).__name__} of {len(self)} poses>"

    @property
    def poses(self) -> Floats:
        """(N, 4, 4): world_from_body."""
        axis, w = self.quaternions_xyzw[:, :3], self.quaternions_xyzw[:, 3, None, None]
        cross = np.cross(np.eye(3), axis[:, None, :])
        poses = np.tile(np.eye(4), (len(self), 1, 1))
        poses[:, :3, :3] += 2 * (w * cross + cross @ cross)
        poses[:, :3, 3] = self.positions
        return poses


@dataclass(frozen=True, eq=False, repr=False)
class States(Trajectory):
    """The estimates at scans: a `Trajectory`, and more.

    Attributes:
        velocities_in_body: (N, 3) in m/s.
        gyro_biases: (N, 3) in rad/s.
        accel_biases: (N, 3) in m/s².
        covariances: (N, 9, 9) of position and attitude along the world's axes, and velocity along the body's.
        health: (N,) each "starting", "tracking", "standstill", "coasting" or "lost".
    """

    velocities_in_body: Floats
    gyro_biases: Floats
    accel_biases: Floats
    covariances: Floats
    health: NDArray[np.str_]

    @property
    def velocities_in_world(self) -> Floats:
        """(N, 3) in m/s."""
        return (self.poses[:, :3, :3] @ self.velocities_in_body[:, :, None])[:, :, 0]


def shaped(columns: dict[str, Any]) -> dict[str, Any]:
    """The fields of `States`, from the native module's flat arrays."""
    shapes = {"stamps_ns": (), "health": (), "quaternions_xyzw": (4,), "covariances": (9, 9)}
    columns["health"] = np.array(columns["health"], dtype=np.str_)
    return {key: values.reshape(-1, *shapes.get(key, (3,))) for key, values in columns.items()}


class Estimate(TypedDict):
    """One calibrated number. Until the motion has `revealed` it, `value` and `sigma` are the prior's."""

    value: float
    sigma: float
    revealed: bool


class RadarCalibration(TypedDict):
    """The correction about the radar's own x, y and z axes in radians, and the seconds to add to its stamps."""

    rotation: list[Estimate]
    time_offset: Estimate


class Calibration(TypedDict):
    """What has been learnt of the radars, in the rig's order, and of the tyres where wheels are used."""

    radars: list[RadarCalibration]
    tyre_scale: Estimate | None


@dataclass(frozen=True, eq=False)
class Map:
    """The static world, one point for each cell that holds any.

    Attributes:
        points: (M, 3) in the world, to the millimetre.
        is_feature: (M,) whether the filter tracked it, or it was only detected.
        hits: (M,) how many fell into its cell.
    """

    points: Floats
    is_feature: NDArray[np.bool_]
    hits: NDArray[np.int64]


@dataclass(frozen=True, eq=False, repr=False)
class Result(States):
    """What `run` gives: the `States` of a whole recording, and more.

    Attributes:
        map: The static world.
        calibration: What was learnt of the rig.
        calibrated_rig: The text of a rig file that holds it.
        summary: All of `summary.json`.
    """

    map: Map
    calibration: Calibration
    calibrated_rig: str
    summary: dict[str, Any]

    @property
    def errors(self) -> dict[str, Any] | None:
        """The errors against the ground truth, or `None` without one. Against positions alone there are fewer."""
        errors: dict[str, Any] | None = self.summary["errors"] or self.summary.get("position_errors")
        return errors

    @property
    def lost(self) -> str | None:
        """The likely cause, if the estimate was lost and not regained."""
        return str(self.summary["lost"]["cause"]) if self.summary["lost"] else None
