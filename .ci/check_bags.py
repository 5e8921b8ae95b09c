"""Saves one simulated drive as ROS bags with PyPI's rosbags, and checks that radodo reads the same from each.

Usage: check_bags.py RADODO [RECORDING]
"""

import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from itertools import cycle, groupby
from pathlib import Path
from typing import Any

import numpy as np
from rosbags import rosbag1, rosbag2

from ros_drivers import DRIVERS, Floats, Message, Messages

TOLERANCE = 0.02  # m
RECORD_DELAY = 3_000_000  # ns
ODD_KEYS = """fields = { range = "d", azimuth = "a", elevation = "e", doppler = "w", rcs = "p" }
angle_unit = "deg"
doppler_unit = "km/h"
doppler_sign = -1
"""


@dataclass(frozen=True)
class Record:
    """A serialised message."""

    nanos: int
    topic: str
    kind: str
    data: bytes


def require(condition: bool, problem: str) -> None:
    if not condition:
        sys.exit(f"check_bags: {problem}")


def radodo(*arguments: object) -> str:
    command = [sys.argv[1], *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    require(done.returncode == 0, f"{' '.join(command)} gave status {done.returncode}:\n{done.stdout}{done.stderr}")
    return done.stdout + done.stderr


def read_csv(path: Path) -> list[tuple[int, Floats]]:
    """The rows at each stamp, less the stamp."""
    rows = (line.split(",") for line in path.read_text().splitlines()[1:])
    groups = groupby((row for row in rows if row[1]), key=lambda row: row[0])
    return [(int(Decimal(t) * 10**9), np.array([row[1:] for row in group], float)) for t, group in groups]


def record(messages: Messages, nanos: int, topic: str, message: Message) -> Record:
    return Record(nanos + RECORD_DELAY, topic, message.__msgtype__, messages.serialise(message))


def drive_records(folder: Path, messages: Messages, drivers: list[str]) -> Iterator[Record]:
    """Topic by topic; each is named after its file."""
    rig = tomllib.loads((folder / "rig.toml").read_text())
    imu, wheel = rig["imu"]["file"], rig.get("wheel", {}).get("file")
    for nanos, rows in read_csv(folder / imu):
        yield record(messages, nanos, f"/{Path(imu).stem}", messages.imu(nanos, rows[0]))
    for nanos, rows in read_csv(folder / wheel) if wheel else []:
        yield record(messages, nanos, f"/{Path(wheel).stem}", messages.wheel(nanos, rows[0, 0], odometry=messages.ros1))
    for radar, driver in zip(rig["radar"], cycle(drivers)):
        for nanos, scan in read_csv(folder / radar["file"]):
            for message in DRIVERS[driver](messages, nanos, scan):
                yield record(messages, nanos, f"/{Path(radar['file']).stem}", message)


def write_bag(folder: Path, form: str, messages: Messages, records: list[Record]) -> Path:
    """Writes the bag of a form such as `mcap-file` into the new `folder`, and gives its file."""
    container, _, compression = form.upper().partition("-")
    writer: Any
    if container == "ROS1":
        folder.mkdir()
        writer = rosbag1.Writer(folder / f"{folder.name}.bag")
        if compression:
            writer.set_compression(rosbag1.Writer.CompressionFormat[compression])
    else:
        writer = rosbag2.Writer(folder, version=9, storage_plugin=rosbag2.StoragePlugin[container])
        writer.set_compression(rosbag2.CompressionMode[compression or "NONE"], rosbag2.CompressionFormat.ZSTD)
    with writer:
        kinds = {item.topic: item.kind for item in records}
        connections = {
            name: writer.add_connection(name, kind, typestore=messages.store) for name, kind in kinds.items()
        }
        for item in records:
            writer.write(connections[item.topic], item.nanos, item.data)
    return next(path for path in folder.iterdir() if path.name != "metadata.yaml")


def check_drivers(drive: Path, work: Path, form: str, messages: Messages) -> None:
    """A radar per driver, all given the same scans, must convert back to those scans."""
    rig = tomllib.loads((drive / "rig.toml").read_text())
    scans = read_csv(drive / rig["radar"][0]["file"])[:12]
    records = [record(messages, t, "/imu", messages.imu(t, rows[0])) for t, rows in read_csv(drive / "imu.csv")[:100]]
    text = '[imu]\ntopic = "/imu"\n'
    for name, driver in DRIVERS.items():
        records += [record(messages, t, f"/{name}", m) for t, scan in scans for m in driver(messages, t, scan)]
        text += f'[[radar]]\nname = "{name}"\ntopic = "/{name}"\nposition = [0, 0, 0]\nrpy_deg = [0, 0, 0]\n'
        text += ODD_KEYS if name == "odd" else ""
    bag, back = work / f"drivers-{form}", work / f"back-{form}"
    write_bag(bag, form, messages, records)
    (bag / "rig.toml").write_text(text)
    radodo("convert", bag, "--out", back)
    for radar in tomllib.loads((back / "rig.toml").read_text())["radar"]:
        read, where = read_csv(back / radar["file"]), f"{radar['name']} in {form}"
        require([t for t, _ in read] == [t for t, _ in scans], f"{where}: other stamps")
        error = np.abs(np.vstack([scan for _, scan in read]) - np.vstack([scan for _, scan in scans])).max(axis=0)
        # Some drivers hold RCS as a whole number.
        require(bool((error < [1e-4, 1e-5, 1e-5, 1e-4, 1]).all()), f"{where}: detections differ by {error}")
    print(f"{form}: the detections of {len(DRIVERS)} drivers are read back")


def trajectory(recording: Path, work: Path) -> tuple[Floats, str]:
    out = work / f"run-{recording.name}"
    said = radodo("run", recording, "--out", out)
    return np.loadtxt(out / "trajectory.tum"), said


def check_same(name: str, found: Floats, expected: Floats) -> None:
    require(found.shape == expected.shape, f"{name}: {len(found)} poses, not {len(expected)}")
    require(bool(np.allclose(found[:, 0], expected[:, 0], rtol=0, atol=1e-3)), f"{name}: other times")
    gap = np.linalg.norm(found[:, 1:4] - expected[:, 1:4], axis=1).max()
    print(f"{name}: at most {1000 * gap:.3f} mm from the folder's trajectory")
    require(bool(gap <= TOLERANCE), f"{name}: that is more than {TOLERANCE} m")


def check_containers(drive: Path, work: Path, forms: list[str], messages: Messages, expected: Floats) -> None:
    rig = re.sub(r'file = "(.*)\.csv"', r'topic = "/\1"', (drive / "rig.toml").read_text())
    by_topic = list(drive_records(drive, messages, ["ars548_ros", "radar_scan", "nebula", "ti"]))
    by_time = sorted(by_topic, key=lambda item: item.nanos)

    def run(bag: Path) -> tuple[Floats, str]:
        (bag / "rig.toml").write_text(rig)
        return trajectory(bag, work)

    for form in forms:
        file = write_bag(work / form, form, messages, by_time)
        whole, said = run(work / form)
        require("cut off" not in said, f"{form} is whole, but:\n{said}")
        check_same(form, whole, expected)
        file.write_bytes(file.read_bytes()[: file.stat().st_size * 3 // 4 + 1])
        start, said = run(work / form)
        require("cut off" in said and len(start) > len(expected) / 2, f"{form}, cut: {len(start)} poses and\n{said}")
        # The last poses lack the IMU samples that followed them.
        check_same(f"{form}, cut to {len(start)} of {len(expected)} poses", start[:-40], expected[: len(start) - 40])

    form = forms[0]
    write_bag(work / f"{form}-by-topic", form, messages, by_topic)
    check_same(f"{form}, written topic by topic", run(work / f"{form}-by-topic")[0], expected)
    split, size = work / f"{form}-split", len(by_time) // 12 + 1
    split.mkdir()
    for part in range(12):
        file = write_bag(work / f"{form}_{part}", form, messages, by_time[part * size : (part + 1) * size])
        shutil.move(file, split)
    check_same(f"{form}, split in 12", run(split)[0], expected)


def main() -> None:
    require(len(sys.argv) in (2, 3), __doc__)
    with tempfile.TemporaryDirectory() as name:
        work, drive = Path(name), Path(name) / "drive"
        radodo(*(["convert", sys.argv[2]] if sys.argv[2:] else ["simulate", "--seed", 1]), "--out", drive)
        ros1, ros2 = Messages(ros1=True), Messages(ros1=False)
        for form, messages in (("ros1", ros1), ("mcap", ros2), ("sqlite3", ros2)):
            check_drivers(drive, work, form, messages)
        expected, _ = trajectory(drive, work)
        radodo("convert", drive, "--out", work / "drive.rdo")
        check_same("rdo", trajectory(work / "drive.rdo", work)[0], expected)
        check_containers(drive, work, ["ros1", "ros1-bz2", "ros1-lz4"], ros1, expected)
        check_containers(drive, work, ["mcap", "mcap-storage", "mcap-file", "mcap-message"], ros2, expected)
        check_containers(drive, work, ["sqlite3", "sqlite3-file", "sqlite3-message"], ros2, expected)


if __name__ == "__main__":
    main()
