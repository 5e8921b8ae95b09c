"""The estimator that takes samples as they arrive."""

import json
import os
import warnings
from dataclasses import dataclass
from typing import TypedDict, cast

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments, _native
from ._arguments import Floats, Names, StrPath
from ._results import Calibration, States, shaped
from ._samples import Imu, Scan, Wheel


@dataclass(frozen=True, eq=False)
class FrameState:
    """The estimate of a frame that is fixed to the vehicle, at one instant.

    Attributes:
        stamp_ns: On the IMU's clock.
        health: "starting", "tracking", "standstill", "coasting" or "lost".
        world_from_frame: (4, 4) the best estimate, which takes up corrections and can jump.
        odom_from_frame: (4, 4) the pose that never jumps, and so drifts away from the best one.
        velocity_in_frame: (3,) in m/s.
        angular_rate_in_frame: (3,) in rad/s.
        covariance: (12, 12) of the best position and attitude along the world's axes, and then of velocity and angular
            rate along the frame's. Its two 6×6 diagonal blocks are the pose and twist covariances of ROS.
    """

    stamp_ns: int
    health: str
    world_from_frame: Floats
    odom_from_frame: Floats
    velocity_in_frame: Floats
    angular_rate_in_frame: Floats
    covariance: Floats


@dataclass(frozen=True, eq=False)
class Motion:
    """How a frame on the vehicle has moved between two instants.

    Attributes:
        earlier_from_later: (4, 4) the frame at the later instant, seen from itself at the earlier one.
        covariance: (6, 6) an upper bound for its translation and rotation, along the earlier frame's axes.
        health: The worst during that time.
    """

    earlier_from_later: Floats
    covariance: Floats
    health: str


class Status(TypedDict):
    """Why the estimate is `lost`, why each source is `left_out`, counts of what was `skipped`, and of `resets`."""

    lost: str | None
    left_out: dict[str, str]
    skipped: dict[str, int]
    resets: int


class Estimator:
    """Radar-inertial odometry for one rig. Only one thread at a time may use it.

    `copy.copy` gives another that goes on bit for bit, and by itself.

    Args:
        rig: The path of a rig file, or its text. Its units and signs are those of recordings, and do not apply here.
        saved: What `save` gave after an earlier drive with the very same rig.
        preset, config, without, max_features: As for `run`.
    """

    def __init__(
        self,
        rig: StrPath,
        *,
        saved: str | None = None,
        preset: str = "default",
        config: StrPath | None = None,
        without: Names = (),
        max_features: int | None = None,
    ) -> None:
        options = _arguments.flags(preset=preset, config=config, without=without, max_features=max_features)
        self._native = _native.Estimator(os.fspath(rig), options, saved)

    def __copy__(self) -> "Estimator":
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), _native=self._native.copy())
        return twin

    def __deepcopy__(self, memo: object) -> "Estimator":
        return self.__copy__()

    @property
    def radars(self) -> list[str]:
        """The radars' names, in the rig's order."""
        return self._native.radars

    def push(self, sample: Imu | Wheel | Scan) -> States:
        """Takes samples in, and returns the estimates of the scans that are now complete. Two can share a stamp.

        The other sensors may lag the IMU by the setting `max_delay`, 0.3 s, so push less of the IMU than that at a
        time. A sample that is too late, or not finite, is skipped with a warning, and counted in `status`.
        """
        if isinstance(sample, Imu):
            rows = np.column_stack([sample.specific_force, sample.angular_rate])
            columns, skipped = self._native.push_imu(sample.stamps_ns, rows.ravel())
        elif isinstance(sample, Wheel):
            columns, skipped = self._native.push_wheel(sample.stamps_ns, sample.speed.ravel())
        elif isinstance(sample, Scan):
            rows = np.column_stack([sample.range, sample.azimuth, sample.doppler, sample.elevation, sample.rcs])
            columns, skipped = self._native.push_scan(sample.stamp_ns, self._index(sample.radar), rows.ravel())
        else:
            raise TypeError(f"expected an Imu, a Wheel or a Scan, not {type(sample).__name__}")
        if skipped:
            warnings.warn(f"a sample was skipped: {skipped}", stacklevel=2)
        return States(**shaped(columns))

    def _index(self, radar: int | str) -> int:
        names = self.radars
        if radar not in (names if isinstance(radar, str) else range(len(names))):
            raise ValueError(f"the rig has no radar {radar!r}; it has {', '.join(names)}")
        return names.index(radar) if isinstance(radar, str) else radar

    def finish(self) -> States:
        """Ends a recording, and returns the estimates of the scans that were held back."""
        return States(**shaped(self._native.finish()))

    def state(self, body_from_frame: ArrayLike | None = None) -> FrameState | None:
        """The state of the IMU, or of a frame on the vehicle, at the newest IMU sample. `None` before the first."""
        if (state := self._native.state(_arguments.pose(body_from_frame))) is None:
            return None
        stamp, health, (world, odom, velocity, rate, covariance) = state
        return FrameState(
            stamp, health, world.reshape(4, 4), odom.reshape(4, 4), velocity, rate, covariance.reshape(12, 12)
        )

    def motion(self, earlier_ns: int, later_ns: int, body_from_frame: ArrayLike | None = None) -> Motion | None:
        """The motion between two stamps of the last 5 s. `None` outside them, and across a gap of the IMU."""
        if (motion := self._native.motion(_arguments.pose(body_from_frame), earlier_ns, later_ns)) is None:
            return None
        return Motion(motion[0].reshape(4, 4), motion[1].reshape(6, 6), motion[2])

    def body_from_rear_axle(self) -> Floats | None:
        """The frame at the middle of the rear axle. `None` without a vehicle in the rig, and before the first state."""
        pose = self._native.rear_axle()
        return None if pose is None else pose.reshape(4, 4)

    def reset(self, world_from_body: ArrayLike | None = None) -> None:
        """Forgets the drive and the clock. The next first pose has the position and heading given, if any."""
        self._native.reset(None if world_from_body is None else _arguments.pose(world_from_body))

    def advance_clock(self, now_ns: int) -> None:
        """Tells the time on the IMU's clock, so that the health shows it when all input stops."""
        self._native.advance_clock(now_ns)

    def status(self) -> Status:
        """What is wrong, if anything."""
        return cast(Status, json.loads(self._native.status()))

    def calibration(self) -> Calibration:
        """What has been learnt of the rig."""
        return cast(Calibration, json.loads(self._native.calibration()))

    def save(self) -> str:
        """The same as versioned JSON, for the next drive to start from."""
        return self._native.save()
