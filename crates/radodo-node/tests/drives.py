"""Drives as the serialised messages that their sensors would send."""

import heapq
import re
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from rosbags.highlevel import AnyReader
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

TYPES = get_typestore(Stores.ROS2_JAZZY)
SECOND = 10**9
IMU, CLOUD, TWIST = "sensor_msgs/msg/Imu", "sensor_msgs/msg/PointCloud2", "geometry_msgs/msg/TwistStamped"
VECTOR, CLOCK, TF = "geometry_msgs/msg/Vector3Stamped", "rosgraph_msgs/msg/Clock", "tf2_msgs/msg/TFMessage"


class Sent(NamedTuple):
    nanos: int
    topic: str
    kind: str
    data: bytes


@dataclass
class Drive:
    rig: str
    messages: list[Sent]

    def between(self, start: float, end: float = 1e6) -> list[Sent]:
        return [sent for sent in self.messages if start <= (sent.nanos - self.messages[0].nanos) / SECOND < end]


def new(kind: str, *fields: object) -> object:
    return TYPES.types[kind.replace("/", "/msg/") if kind.count("/") == 1 else kind](*fields)


def sent(nanos: int, topic: str, kind: str, *fields: object) -> Sent:
    return Sent(nanos, topic, kind, bytes(TYPES.serialize_cdr(new(kind, *fields), kind)))


def stamp(nanos: int) -> object:
    return new("builtin_interfaces/Time", *divmod(nanos, SECOND))


def header(nanos: int, frame: str) -> object:
    return new("std_msgs/Header", stamp(nanos), frame)


def vector(*xyz: float) -> object:
    return new("geometry_msgs/Vector3", *xyz)


def table(path: Path) -> tuple[np.ndarray, np.ndarray]:
    rows = np.loadtxt(path, delimiter=",", skiprows=1)
    return np.round(rows[:, 0] * SECOND).astype(np.int64), rows[:, 1:]


def imu_messages(path: Path, rate: int | None) -> Iterator[Sent]:
    stamps, rows = table(path)
    if rate:
        wanted = np.arange(stamps[0], stamps[-1], SECOND // rate)
        stamps, rows = wanted, np.column_stack([np.interp(wanted, stamps, column) for column in rows.T])
    level, unknown = new("geometry_msgs/Quaternion", 0, 0, 0, 1), np.zeros(9)
    for nanos, row in zip(stamps.tolist(), rows, strict=True):
        readings = (level, unknown, vector(*row[3:]), unknown, vector(*row[:3]), unknown)
        yield sent(nanos, "/imu", IMU, header(nanos, "imu"), *readings)


def wheel_messages(path: Path) -> Iterator[Sent]:
    stamps, rows = table(path)
    for nanos, (speed,) in zip(stamps.tolist(), rows, strict=True):
        twist = new("geometry_msgs/Twist", vector(speed, 0, 0), vector(0, 0, 0))
        yield sent(nanos, "/wheel", TWIST, header(nanos, "axle"), twist)


def radar_messages(path: Path) -> Iterator[Sent]:
    """Each is 50 to 200 ms late."""
    (stamps, rows), random, due = table(path), np.random.default_rng(list(path.stem.encode())), 0
    names = ["range", "azimuth", "elevation", "doppler", "rcs"]
    fields = [new("sensor_msgs/PointField", name, 4 * index, 7, 1) for index, name in enumerate(names)]
    stamps, starts = np.unique(stamps, return_index=True)
    for nanos, scan in zip(stamps.tolist(), np.split(rows.astype("<f4"), starts[1:]), strict=True):
        due = max(due + 1, nanos + int(random.uniform(0.05, 0.2) * SECOND))
        shape = (1, len(scan), fields, False, 20, 20 * len(scan))
        yield sent(due, f"/{path.stem}", CLOUD, header(nanos, path.stem), *shape, scan.ravel().view("u1"), True)


def simulate(folder: Path, *options: str, imu_rate: int | None = None) -> Drive:
    subprocess.run(["radodo", "simulate", "--out", folder, *options], check=True, capture_output=True)
    streams = [imu_messages(folder / "imu.csv", imu_rate), wheel_messages(folder / "wheel.csv")]
    streams += map(radar_messages, sorted(folder.glob("radar_*.csv")))
    rig = re.sub(r'file = "(\w+).csv"', r'topic = "/\1"', (folder / "rig.toml").read_text())
    return Drive(rig, list(heapq.merge(*streams)))


def from_ros1(bag: Path, rig: str) -> Drive:
    """With its record times on /clock, as `ros2 bag play --clock` would give them."""
    messages = []
    with AnyReader([bag]) as reader:
        for link, nanos, data in reader.messages([link for link in reader.connections if f'"{link.topic}"' in rig]):
            messages.append(sent(nanos, "/clock", CLOCK, stamp(nanos)))
            cdr = TYPES.ros1_to_cdr(data, link.msgtype)
            messages.append(Sent(nanos, link.topic, link.msgtype, bytes(cdr)))
    return Drive(rig, messages)


def library_odometry(drive: Drive, folder: Path) -> list[Any]:
    """What `radodo run --bag` makes of the same messages."""
    folder.mkdir(exist_ok=True)
    with Writer(folder / "drive", version=9, storage_plugin=StoragePlugin.MCAP) as bag:
        topics = {(message.topic, message.kind) for message in drive.messages}
        links = {topic: bag.add_connection(topic, kind, typestore=TYPES) for topic, kind in topics}
        for message in drive.messages:
            bag.write(links[message.topic], message.nanos, message.data)
    (folder / "drive/rig.toml").write_text(drive.rig)
    command = ["radodo", "run", folder / "drive", "--out", folder / "out", "--bag"]
    subprocess.run(command, check=True, capture_output=True)
    with AnyReader([folder / "out/bag"]) as reader:
        odometry = reader.messages([link for link in reader.connections if link.topic == "/odom"])
        return [reader.deserialize(data, link.msgtype) for link, _, data in odometry]
