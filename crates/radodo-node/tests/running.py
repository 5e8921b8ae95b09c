"""The node as a process, and reading what it publishes."""

import os
import signal
import subprocess
from pathlib import Path
from typing import Any

import numpy as np

from drives import SECOND
from peers import Peer, until

ODOMETRY, DIAGNOSTICS = "nav_msgs/msg/Odometry", "diagnostic_msgs/msg/DiagnosticArray"
OK, WARNING, ERROR = range(3)


class Node:
    def __init__(self, folder: Path, rig: str, *arguments: object, **environment: str) -> None:
        (folder / "rig.toml").write_text(rig)
        self.log_file = folder / "log"
        with self.log_file.open("w") as log:
            command = ["radodo-node", "--rig", folder / "rig.toml", *arguments]
            self.process = subprocess.Popen(command, stderr=log, env=os.environ | environment)

    def log(self) -> str:
        return self.log_file.read_text()

    def stop(self, how: signal.Signals = signal.SIGINT) -> None:
        self.process.send_signal(how)
        assert self.process.wait(20) == 0, self.log()


class Diagnostics:
    def __init__(self, peer: Peer) -> None:
        self.heard = peer.listen("/diagnostics", DIAGNOSTICS)
        until(lambda: self.heard)

    def of(self, part: str) -> tuple[int, str, dict[str, str]]:
        """Its latest level, message and values."""
        (status,) = (status for status in self.heard[-1].status if status.name.endswith(f": {part}"))
        level = ord(status.level) if isinstance(status.level, bytes) else status.level
        return level, status.message, {entry.key: entry.value for entry in status.values}

    def expect(self, part: str, level: int, words: str) -> None:
        until(lambda: self.of(part)[0] == level and words in self.of(part)[1])


def nanos(message: object) -> int:
    return message.header.stamp.sec * SECOND + message.header.stamp.nanosec


def xyz(vector: object) -> np.ndarray:
    return np.array([vector.x, vector.y, vector.z])


def position(odometry: object) -> np.ndarray:
    return xyz(odometry.pose.pose.position)


def end_error(heard: list[Any], expected: list[Any]) -> float:
    """In metres, once the odometry has reached the drive's last tenth of a second."""
    until(lambda: heard and nanos(heard[-1]) > nanos(expected[-1]) - SECOND // 10)
    last = heard[-1]
    (twin,) = (message for message in expected if nanos(message) == nanos(last))
    error = float(np.linalg.norm(position(last) - position(twin)))
    print(f"{len(heard)} of {len(expected)} poses, ending {1000 * error:.3f} mm from the library's")
    return error
