"""alone python benchmark.py [SECONDS]: the node's delay, load and memory with four radars and a 200 Hz IMU."""

import os
import struct
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np

from drives import CLOUD, IMU, SECOND, Sent, simulate
from peers import DEPTH, Rclpy, ros_type, until
from running import ODOMETRY, Node

LAP_SECONDS = 27


class Stopwatch(Rclpy):
    """From the call that publishes an IMU message until DDS has received its odometry."""

    def __init__(self) -> None:
        super().__init__()
        self.sent: dict[int, int] = {}
        self.delays: list[int] = []
        reader = self.node.create_subscription(ros_type(ODOMETRY), "/odom", self.receive, DEPTH, raw=True)
        until(reader.get_publisher_count)

    def publish(self, message: Sent) -> None:
        if message.kind == IMU:
            self.sent[message.nanos] = time.time_ns()
        super().publish(message)

    def receive(self, data: bytes, info: dict[str, int]) -> None:
        seconds, nanos = struct.unpack_from("<iI", data, 4)
        self.delays.append(info["received_timestamp"] - self.sent.pop(seconds * SECOND + nanos))


def usage(pid: int) -> tuple[float, float]:
    """Seconds of processor time, and resident megabytes."""
    fields = Path(f"/proc/{pid}/stat").read_text().split()
    ticks, pages = int(fields[13]) + int(fields[14]), int(fields[23])
    return ticks / os.sysconf("SC_CLK_TCK"), pages * os.sysconf("SC_PAGE_SIZE") / 1e6


def main(seconds: int, folder: Path) -> None:
    drive = simulate(folder / "drive", "--laps", str(1 + seconds // LAP_SECONDS), imu_rate=200)
    sizes = [len(message.data) for message in drive.messages if message.kind == CLOUD]
    print(f"Scans of {np.mean(sizes) / 1000:.1f} kB")
    parts = [drive.between(start, start + 60) for start in range(0, seconds, 60)]
    assert drive.between(seconds), "the drive is too short"
    node = Node(folder, drive.rig)
    with closing(Stopwatch()) as peer:
        peer.connect(drive.messages)
        print("| Minute | Poses | Median delay, ms | 99 %, ms | Share of a core | Memory, MB |")
        print("|---" * 6 + "|")
        for minute, part in enumerate(parts, 1):
            (spent, _), began, known = usage(node.process.pid), time.monotonic(), len(peer.delays)
            peer.play(part)
            (total, memory), delays = usage(node.process.pid), np.array(peer.delays[known:]) / 1e6
            median, worst = np.percentile(delays, [50, 99])
            share = (total - spent) / (time.monotonic() - began)
            print(f"| {minute} | {len(delays)} | {median:.2f} | {worst:.1f} | {share:.1%} | {memory:.1f} |", flush=True)
    node.stop()
    print(node.log())


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(int(sys.argv[1]) if sys.argv[1:] else 600, Path(scratch))
