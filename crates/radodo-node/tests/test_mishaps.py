"""The node goes on through what happens in a vehicle, and says what is wrong."""

import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
import pytest

from drives import IMU, SECOND, Drive
from peers import Cyclone, Rclpy, until
from running import ERROR, ODOMETRY, OK, WARNING, Diagnostics, Node, end_error, nanos, position

# Pauses one thread for two seconds, as a debugger would.
HOLD = """
import ctypes, sys, time
for request in (SEIZE := 0x4206, INTERRUPT := 0x4207):
    assert ctypes.CDLL(None).ptrace(request, int(sys.argv[1]), None, None) == 0
time.sleep(2)
"""


@pytest.fixture
def lossy() -> Iterator[None]:
    """Loses a twentieth of all packets, those of discovery too."""
    chain = "chain input { type filter hook input priority 0; numgen random mod 100 < 5 drop; }"
    subprocess.run(["nft", "-f", "-"], input=f"table inet lossy {{\n{chain}\n}}", text=True, check=True)
    yield
    subprocess.run(["nft", "delete table inet lossy"], check=True)


@pytest.mark.usefixtures("lossy")
def test_packet_loss(start: Callable[..., Node], ros: Rclpy, drive: Drive, expected: list[Any]) -> None:
    start(drive.rig)
    odometry, diagnostics = ros.listen("/odom", ODOMETRY), Diagnostics(ros)
    ros.play(drive.messages)
    assert diagnostics.of("estimate")[0] == OK
    counts = diagnostics.of("imu")[2]
    assert 0.02 < int(counts["/imu missed"]) / int(counts["/imu received"]) < 0.1
    assert end_error(odometry, expected) < 0.1


def test_a_late_radar_a_restarted_driver_and_a_killed_listener(
    start: Callable[..., Node], ros: Rclpy, drive: Drive, expected: list[Any]
) -> None:
    start(drive.rig)
    odometry, diagnostics = ros.listen("/odom", ODOMETRY), Diagnostics(ros)
    # It leaves without a word, so the node waits for its acknowledgements.
    listener = f"import os, peers; peers.Cyclone().listen('/odom', '{ODOMETRY}'); os.kill(os.getpid(), 9)"
    assert subprocess.run([sys.executable, "-c", listener], cwd=Path(__file__).parent, timeout=60).returncode == -9

    with closing(Rclpy()) as first:
        first.play([message for message in drive.between(0, 8) if message.topic != "/radar_rear_left"])
        diagnostics.expect("radar `rear_left`", WARNING, "/radar_rear_left has no publisher")
    diagnostics.expect("estimate", ERROR, "all input has stopped")
    with closing(Rclpy()) as second:
        second.play(drive.between(8))
    assert [diagnostics.of(part)[0] for part in ("estimate", "radar `rear_left`")] == [OK, OK]
    assert end_error(odometry, expected) < 0.1


def test_a_looping_bag(start: Callable[..., Node], ros: Rclpy, drive: Drive) -> None:
    node = start(drive.rig)
    odometry, diagnostics = ros.listen("/odom", ODOMETRY), Diagnostics(ros)
    for _ in range(2):
        ros.play(drive.between(0, 8))
    assert diagnostics.of("estimate")[0] == OK
    (turn,) = np.flatnonzero(np.diff([nanos(message) for message in odometry]) <= 0) + 1
    until(lambda: nanos(odometry[-1]) == nanos(odometry[turn - 1]))
    first, second = (position(part[-1]) - position(part[0]) for part in (odometry[:turn], odometry[turn:]))
    assert np.linalg.norm(first) > 1 and abs(np.linalg.norm(second) - np.linalg.norm(first)) < 0.02
    assert np.linalg.norm(position(odometry[turn]) - position(odometry[turn - 1])) < 0.02
    assert node.log().count("as when a bag loops") == 1


def test_overload_and_bad_messages(start: Callable[..., Node], ros: Rclpy, drive: Drive) -> None:
    node = start(drive.rig)
    odometry, diagnostics = ros.listen("/odom", ODOMETRY), Diagnostics(ros)
    ros.play(drive.between(0, 2))
    scan = next(message for message in drive.messages if message.topic == "/radar_front_left")
    for damaged in (scan.data[:40], scan.data[:4] + b"\xff" * 200):
        ros.publish(scan._replace(data=damaged))
    # One stamp from the past is no loop.
    ros.publish(next(message for message in drive.messages if message.kind == IMU))
    ros.play(drive.between(2, 4))
    diagnostics.expect("radar `front_left`", WARNING, "2 malformed: /radar_front_left")

    # The node's own thread is held up, while those of DDS go on receiving.
    with subprocess.Popen([sys.executable, "-c", HOLD, str(node.process.pid)]) as holder:
        ros.play(drive.between(4, 9))
    assert holder.returncode == 0
    assert int(diagnostics.of("radar `rear_left`")[2]["/radar_rear_left dropped"]) > 0
    assert "overloaded" in node.log() and "reset" not in node.log() and "lost" not in node.log()
    until(lambda: nanos(odometry[-1]) > drive.messages[0].nanos + 8.9 * SECOND)
    node.stop()


def test_a_wrong_type_and_a_silent_topic(start: Callable[..., Node], cyclone: Cyclone, drive: Drive) -> None:
    node = start(drive.rig)
    diagnostics = Diagnostics(cyclone)
    cyclone.advertise("/radar_front_left", "sensor_msgs/msg/Temperature")
    cyclone.advertise("/imu", IMU)
    diagnostics.expect("radar `front_left`", ERROR, "holds sensor_msgs/Temperature")
    diagnostics.expect("imu", ERROR, "/imu has a publisher, but is silent")
    diagnostics.expect("estimate", ERROR, "there is no input")
    assert "sensor_msgs/Temperature" in node.log() and "/wheel has no publisher" in node.log()


def test_the_checks_find_a_wrong_doppler_sign(start: Callable[..., Node], ros: Rclpy, drive: Drive) -> None:
    node = start(drive.rig.replace('name = "rear_left"', 'name = "rear_left"\ndoppler_sign = -1'))
    diagnostics = Diagnostics(ros)
    ros.play(drive.between(0, 14))
    diagnostics.expect("radar `rear_left`", ERROR, "doppler_sign")
    assert "doppler_sign" in node.log()
