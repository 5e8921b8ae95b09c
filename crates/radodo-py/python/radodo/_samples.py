"""What the sensors deliver, and a recording's samples."""

import os
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arguments, _native
from ._arguments import Floats, Stamps, StrPath
from ._results import Trajectory


@dataclass(init=False, eq=False)
class Imu:
    """One sample of the IMU, or several in a row.

    Attributes:
        stamps_ns: (N,) the times of measurement.
        specific_force: (N, 3) in m/s²: 9.8 upward at rest.
        angular_rate: (N, 3) in rad/s.
    """

    stamps_ns: Stamps
    specific_force: Floats
    angular_rate: Floats

    def __init__(self, stamps_ns: ArrayLike, specific_force: ArrayLike, angular_rate: ArrayLike) -> None:
        self.stamps_ns = _arguments.stamps(stamps_ns)
        self.specific_force = _arguments.floats("specific_force", specific_force, len(self.stamps_ns), 3)
        self.angular_rate = _arguments.floats("angular_rate", angular_rate, len(self.stamps_ns), 3)


@dataclass(init=False, eq=False)
class Wheel:
    """One speed of the middle of the rear axle, or several in a row.

    Attributes:
        stamps_ns: (N,) the times of measurement.
        speed: (N,) in m/s: negative in reverse.
    """

    stamps_ns: Stamps
    speed: Floats

    def __init__(self, stamps_ns: ArrayLike, speed: ArrayLike) -> None:
        self.stamps_ns = _arguments.stamps(stamps_ns)
        self.speed = _arguments.floats("speed", speed, len(self.stamps_ns))


@dataclass(init=False, eq=False)
class Scan:
    """What one radar detected in one cycle, in its own frame: x along the boresight, y left, z up.

    Attributes:
        stamp_ns: The radar's own stamp.
        radar: Its index in the rig, or its name.
        range: (N,) in metres.
        azimuth: (N,) in radians, growing to the left.
        doppler: (N,) range rate in m/s: negative when closing.
        elevation: (N,) in radians, growing upward. NaN, or `None` for all, where it is not measured.
        rcs: (N,) in dBsm, or any other measure of strength. NaN or `None` likewise.
    """

    stamp_ns: int
    radar: int | str
    range: Floats
    azimuth: Floats
    doppler: Floats
    elevation: Floats
    rcs: Floats

    def __init__(
        self,
        stamp_ns: int,
        radar: int | str,
        *,
        range: ArrayLike,
        azimuth: ArrayLike,
        doppler: ArrayLike,
        elevation: ArrayLike | None = None,
        rcs: ArrayLike | None = None,
    ) -> None:
        count = np.size(range)
        absent = np.full(count, np.nan)
        self.stamp_ns, self.radar = _arguments.stamps(stamp_ns).item(), radar
        self.range = _arguments.floats("range", range, count)
        self.azimuth = _arguments.floats("azimuth", azimuth, count)
        self.doppler = _arguments.floats("doppler", doppler, count)
        self.elevation = _arguments.floats("elevation", absent if elevation is None else elevation, count)
        self.rcs = _arguments.floats("rcs", absent if rcs is None else rcs, count)


@dataclass(frozen=True, eq=False)
class Samples:
    """A whole recording, in SI units. Iterating gives its samples in their order, ready for `Estimator.push`.

    Attributes:
        rig: The text of its rig file.
        imu: All of the IMU's samples.
        wheel: All wheel speeds; empty without wheels.
        scans: The scans of all radars.
        ground_truth: The true poses, where it has them with attitudes.
    """

    rig: str = field(repr=False)
    imu: Imu
    wheel: Wheel
    scans: list[Scan] = field(repr=False)
    ground_truth: Trajectory | None
    _kinds: NDArray[np.uint8] = field(repr=False)

    def __iter__(self) -> Iterator[Imu | Wheel | Scan]:
        imu, wheel, taken = self.imu, self.wheel, [0, 0, 0]
        for kind, in_a_row in groupby(self._kinds.tolist()):
            part = slice(taken[kind], taken[kind] + len(list(in_a_row)))
            taken[kind] = part.stop
            if kind == 0:
                yield Imu(imu.stamps_ns[part], imu.specific_force[part], imu.angular_rate[part])
            elif kind == 1:
                yield Wheel(wheel.stamps_ns[part], wheel.speed[part])
            else:
                yield from self.scans[part]


def read(recording: StrPath, *, rig: StrPath | None = None) -> Samples:
    """Reads all samples of a recording of any kind into memory. The file `rig` supplies or replaces its rig."""
    parts = _native.read(os.fspath(recording), None if rig is None else os.fspath(rig))
    for warning in parts["warnings"]:
        warnings.warn(warning, stacklevel=2)
    imu, truth = parts["imu"][1].reshape(-1, 6), parts["truth"][1].reshape(-1, 7)
    radars, counts = parts["scans"][1].reshape(-1, 2).astype(np.int64).T
    detections = np.split(parts["detections"].reshape(-1, 5).T, np.cumsum(counts), axis=1)
    scans = [
        Scan(stamp, int(radar), range=range_, azimuth=azimuth, doppler=doppler, elevation=elevation, rcs=rcs)
        for stamp, radar, (range_, azimuth, doppler, elevation, rcs) in zip(
            parts["scans"][0], radars, detections[:-1], strict=True
        )
    ]
    return Samples(
        parts["rig"],
        Imu(parts["imu"][0], imu[:, :3], imu[:, 3:]),
        Wheel(*parts["wheel"]),
        scans,
        Trajectory(parts["truth"][0], truth[:, :3], truth[:, 3:]) if len(truth) else None,
        parts["kinds"],
    )
