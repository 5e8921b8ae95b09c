"""The rclpy node over the Python package."""

import subprocess
import sys
from pathlib import Path

import numpy as np

from drives import Drive, library_odometry
from peers import Rclpy
from running import ODOMETRY, end_error, nanos, xyz


def test_the_rclpy_node(ros: Rclpy, drive: Drive, tmp_path: Path) -> None:
    part = Drive(drive.rig, drive.between(0, 8))
    expected = library_odometry(part, tmp_path)
    example = Path(__file__).parents[1] / "examples/rclpy_node.py"
    with subprocess.Popen([sys.executable, example, tmp_path / "drive/rig.toml"]) as node:
        try:
            odometry = ros.listen("/odom", ODOMETRY)
            ros.play(part.messages)
            assert end_error(odometry, expected) < 0.01
        finally:
            node.terminate()
    own = odometry[-1]
    (twin,) = (message for message in expected if nanos(message) == nanos(own))
    assert np.allclose(xyz(own.twist.twist.linear), xyz(twin.twist.twist.linear), atol=0.01)
    assert np.isclose(abs(own.pose.pose.orientation.z), abs(twin.pose.pose.orientation.z), atol=0.001)
    assert np.allclose(own.pose.covariance[::7], twin.pose.covariance[::7], rtol=0.1)
