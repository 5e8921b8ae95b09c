"""Builds the ROS messages that sensor drivers publish, with PyPI's rosbags."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol, cast

import numpy as np
from numpy.typing import NDArray
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

Floats = NDArray[np.float64]
# A field's name, its NumPy type, its offset, and the quantity that it holds.
Field = tuple[str, str, int, str]

XYZ: list[Field] = [("x", "f4", 0, "x"), ("y", "f4", 4, "y"), ("z", "f4", 8, "z")]
DATATYPES = {"i1": 1, "u1": 2, "i2": 3, "u2": 4, "i4": 5, "u4": 6, "f4": 7, "f8": 8}
DEFINITIONS = {
    "radar_msgs/msg/RadarReturn": "float32 range\nfloat32 azimuth\nfloat32 elevation\n"
    "float32 doppler_velocity\nfloat32 amplitude",
    "radar_msgs/msg/RadarScan": "std_msgs/Header header\nradar_msgs/RadarReturn[] returns",
    "ars548_msg/msg/Detection": "std_msgs/Header header\nfloat32 f_x\nfloat32 f_y\nfloat32 f_z\n"
    "uint8 u_InvalidFlags\nfloat32 f_RangeRate\nfloat32 f_RangeRateSTD\nint8 s_RCS\nuint16 u_ObjectID",
    "ars548_msg/msg/DetectionList": "uint16 ServiceID\nuint64 CRC\nuint8[3] spare\n"
    "ars548_msg/Detection[] detection_array\nfloat32 List_RadVelDomain_Min",
    "ti_mmwave_rospkg/msg/RadarScan": "std_msgs/Header header\nuint16 point_id\nfloat32 x\nfloat32 y\n"
    "float32 z\nfloat32 range\nfloat32 velocity\nuint16 doppler_bin\nfloat32 bearing\nfloat32 intensity",
    "nav_msgs/msg/Odometry": "std_msgs/Header header\nstring child_frame_id\n"
    "geometry_msgs/PoseWithCovariance pose\ngeometry_msgs/TwistWithCovariance twist",
}


class Message(Protocol):
    """An instance of one of the classes that rosbags generates."""

    __msgtype__: str


class Messages:
    """Makes and serialises the messages of ROS 1 or ROS 2."""

    def __init__(self, *, ros1: bool) -> None:
        self.ros1 = ros1
        self.store: Any = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_JAZZY)
        for name, text in DEFINITIONS.items():
            if name not in self.store.types:
                self.store.register(get_types_from_msg(text, name))

    def new(self, kind: str, *fields: object) -> Message:
        return cast(Message, self.store.types[kind.replace("/", "/msg/")](*fields))

    def serialise(self, message: Message) -> bytes:
        serialise = self.store.serialize_ros1 if self.ros1 else self.store.serialize_cdr
        return bytes(serialise(message, message.__msgtype__))

    def header(self, nanos: int) -> Message:
        stamp = self.new("builtin_interfaces/Time", *divmod(nanos, 10**9))
        return self.new("std_msgs/Header", *([0] if self.ros1 else []), stamp, "sensor")

    def vector(self, *xyz: float) -> Message:
        return self.new("geometry_msgs/Vector3", *xyz)

    def imu(self, nanos: int, row: Floats) -> Message:
        level, unknown = self.new("geometry_msgs/Quaternion", 0, 0, 0, 1), np.zeros(9)
        force, rate = self.vector(*row[:3]), self.vector(*row[3:6])
        return self.new("sensor_msgs/Imu", self.header(nanos), level, unknown, rate, unknown, force, unknown)

    def wheel(self, nanos: int, speed: float, *, odometry: bool) -> Message:
        twist = self.new("geometry_msgs/Twist", self.vector(speed, 0, 0), self.vector(0, 0, 0))
        if not odometry:
            return self.new("geometry_msgs/TwistStamped", self.header(nanos), twist)
        point, level = self.new("geometry_msgs/Point", 1, 2, 3), self.new("geometry_msgs/Quaternion", 0, 0, 0, 1)
        pose = self.new("geometry_msgs/PoseWithCovariance", self.new("geometry_msgs/Pose", point, level), np.ones(36))
        twist = self.new("geometry_msgs/TwistWithCovariance", twist, np.ones(36))
        return self.new("nav_msgs/Odometry", self.header(nanos), "base_link", pose, twist)


def quantities(scan: Floats) -> dict[str, Floats]:
    """All that a driver might publish of rows of range, azimuth, elevation, Doppler and RCS."""
    distance, azimuth, elevation, doppler, rcs = scan.T
    ray = np.array([np.cos(elevation) * np.cos(azimuth), np.cos(elevation) * np.sin(azimuth), np.sin(elevation)])
    return {
        **dict(zip(("x", "y", "z"), ray * distance, strict=True)),
        **dict(zip(("vx", "vy", "vz"), ray * doppler, strict=True)),
        "range": distance,
        "azimuth": azimuth,
        "elevation": elevation,
        "doppler": doppler,
        "rcs": rcs,
        "right": -ray[1] * distance,
        "area": 10 ** (rcs / 10),
        "closing_kmh": -3.6 * doppler,
        "azimuth_deg": np.degrees(azimuth),
        "elevation_deg": np.degrees(elevation),
        "other": np.ones_like(doppler),
    }


@dataclass(frozen=True)
class PointCloud2:
    """A driver that publishes `sensor_msgs/PointCloud2`."""

    fields: list[Field]
    step: int
    big_endian: bool = False

    def __call__(self, messages: Messages, nanos: int, scan: Floats) -> list[Message]:
        values, data = quantities(scan), np.full((len(scan), self.step), 0xAB, np.uint8)
        for _, kind, offset, quantity in self.fields:
            column = values[quantity].astype((">" if self.big_endian else "<") + kind)
            data[:, offset : offset + column.itemsize] = column.view(np.uint8).reshape(-1, column.itemsize)
        fields = [messages.new("sensor_msgs/PointField", n, at, DATATYPES[kind], 1) for n, kind, at, _ in self.fields]
        shape = (1, len(scan), fields, self.big_endian, self.step, data.size)
        return [messages.new("sensor_msgs/PointCloud2", messages.header(nanos), *shape, data.ravel(), True)]


def floats(names: str, start: int = 12) -> list[Field]:
    """Consecutive `f32` fields, each written `name` or `name=quantity`."""
    pairs = (word.partition("=") for word in names.split())
    return [(name, "f4", start + 4 * i, quantity or name) for i, (name, _, quantity) in enumerate(pairs)]


def oculii(messages: Messages, nanos: int, scan: Floats) -> list[Message]:
    values = quantities(scan)
    points = [messages.new("geometry_msgs/Point32", *xyz) for xyz in zip(*(values[k] for k in "xyz"), strict=True)]
    channels = [
        messages.new("sensor_msgs/ChannelFloat32", name, values[quantity].astype(np.float32))
        for name, _, _, quantity in floats("Doppler=doppler Range=range Power=rcs Alpha=other Beta=other")
    ]
    return [messages.new("sensor_msgs/PointCloud", messages.header(nanos), points, channels)]


def radar_scan(messages: Messages, nanos: int, scan: Floats) -> list[Message]:
    returns = [messages.new("radar_msgs/RadarReturn", *row) for row in scan]
    return [messages.new("radar_msgs/RadarScan", messages.header(nanos), returns)]


def detection_list(messages: Messages, nanos: int, scan: Floats) -> list[Message]:
    values, header = quantities(scan), messages.header(nanos)
    detections = [
        messages.new("ars548_msg/Detection", header, x, y, z, 0, doppler, 0.25, int(rcs), 7)
        for x, y, z, doppler, rcs in zip(*(values[k] for k in ("x", "y", "z", "doppler", "rcs")), strict=True)
    ]
    detections.append(messages.new("ars548_msg/Detection", header, 9, 9, 9, 0x40, 99, 0.25, 0, 7))
    return [messages.new("ars548_msg/DetectionList", 0, 1, np.zeros(3, np.uint8), detections, -22.9)]


def point_by_point(messages: Messages, nanos: int, scan: Floats) -> list[Message]:
    values = quantities(scan)
    rows = zip(*(values[k] for k in ("x", "y", "z", "range", "doppler", "rcs")), strict=True)
    return [
        messages.new("ti_mmwave_rospkg/RadarScan", messages.header(nanos + i), i, *row[:5], 0, 0, row[5])
        for i, row in enumerate(rows)
    ]


ARS548: list[Field] = [*XYZ, *floats("v=doppler r=range"), ("RCS", "i1", 20, "rcs"), *floats("azimuth elevation", 21)]
NEBULA = "azimuth azimuth_std=other elevation elevation_std=other range range_std=other range_rate=doppler"
SMARTMICRO = "radial_speed=doppler power=other rcs noise=other snr=other azimuth_angle=azimuth range"

DRIVERS: dict[str, Callable[[Messages, int, Floats], list[Message]]] = {
    "ars548_ros": PointCloud2(ARS548, 29),
    "radar_scan": radar_scan,
    "nebula": PointCloud2([*XYZ, *floats(NEBULA, 16), ("rcs", "i1", 48, "rcs")], 64),
    "oculii": oculii,
    "snail": PointCloud2([*XYZ, *floats("doppler intensity=rcs range_std=other doppler_std=other", 16)], 40),
    "multi_ars548": PointCloud2([*XYZ, ("intensity", "i1", 12, "rcs"), *floats("doppler", 13)], 18),
    "ti": PointCloud2([*XYZ, *floats("intensity=rcs velocity=doppler", 16)], 32),
    "reve": PointCloud2(floats("x=right y=x z snr_db=rcs v_doppler_mps=doppler noise_db=other", 0), 24),
    "hugin": PointCloud2(floats("x=right y=x z doppler power=rcs range", 0), 24),
    "msc_rad4r": PointCloud2([*XYZ, *floats("alpha=other recoveredSpeed=other power=rcs doppler range")], 32),
    "smartmicro": PointCloud2([*XYZ, *floats(SMARTMICRO)], 44),
    "view_of_delft": PointCloud2([*XYZ, *floats("RCS=rcs v_r_compensated=other v_r=doppler")], 24),
    "truckscenes": PointCloud2([*XYZ, *floats("vrel_x=vx vrel_y=vy vrel_z=vz rcs")], 28),
    "altos": PointCloud2([*XYZ, *floats("h=doppler s=area v=other", 16)], 32),
    "polar": PointCloud2([*floats("range azimuth elevation rcs", 0), ("rdot", "f8", 17, "doppler")], 25, True),
    "detection_list": detection_list,
    "point_by_point": point_by_point,
    "odd": PointCloud2(floats("d=range a=azimuth_deg e=elevation_deg w=closing_kmh p=rcs", 0), 20),
}
