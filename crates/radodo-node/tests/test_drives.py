"""Live, the node gives what the library gives on the same messages."""

import math
import os
import re
import signal
import tomllib
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from rosbags.typesys import get_types_from_msg

import drives
from drives import CLOUD, IMU, TF, TYPES, VECTOR, Drive, Sent, header, library_odometry, new, sent, vector
from peers import Cyclone, Rclpy, until
from running import ODOMETRY, OK, Diagnostics, Node, end_error, nanos, position, xyz


def test_rclpy(start: Callable[..., Node], ros: Rclpy, drive: Drive, expected: list[Any], tmp_path: Path) -> None:
    saved = tmp_path / "calibration.json"
    node = start(drive.rig, "--calibration", saved)
    odometry, diagnostics = ros.listen("/odom", ODOMETRY), Diagnostics(ros)
    twists = ros.listen("/twist", "geometry_msgs/msg/TwistWithCovarianceStamped")
    clouds = ros.listen("/static_points", CLOUD)
    ros.play(drive.messages)
    radars = [f"radar `{radar['name']}`" for radar in tomllib.loads(drive.rig)["radar"]]
    assert [diagnostics.of(part)[0] for part in ["estimate", "imu", "wheel", *radars]] == [OK] * 7

    assert end_error(odometry, expected) < 0.01
    until(lambda: nanos(odometry[-1]) == nanos(twists[-1]) == nanos(expected[-1]))
    assert [nanos(message) for message in odometry] == [nanos(message) for message in expected]
    assert (odometry[-1].header.frame_id, odometry[-1].child_frame_id) == ("odom", "base_link")
    assert np.allclose(odometry[-1].pose.covariance, expected[-1].pose.covariance, rtol=0.01)
    assert (twists[-1].header.frame_id, twists[-1].twist) == ("base_link", odometry[-1].twist)
    assert len(clouds) > 0.9 * sum(message.kind == CLOUD for message in drive.messages) and clouds[-1].width > 10

    node.stop(signal.SIGTERM)
    assert "error" not in node.log()
    again, before = start(drive.rig, "--calibration", saved), saved.read_text()
    until(lambda: "runs in domain" in again.log())
    again.stop()
    assert saved.read_text() == before
    other = start(drive.rig.replace("rear_axle = [-", "rear_axle = [-1"), "--calibration", saved)
    assert other.process.wait(20) == 2 and "another rig" in other.log()


def test_cyclone_with_mountings_from_tf(
    start: Callable[..., Node], cyclone: Cyclone, drive: Drive, expected: list[Any]
) -> None:
    links = []
    for radar in tomllib.loads(drive.rig)["radar"]:
        roll, pitch, yaw = map(math.radians, radar["rpy_deg"])
        assert roll == pitch == 0
        turn = new("geometry_msgs/Quaternion", 0, 0, math.sin(yaw / 2), math.cos(yaw / 2))
        mounting = new("geometry_msgs/Transform", vector(*radar["position"]), turn)
        links.append(new("geometry_msgs/TransformStamped", header(0, "imu"), radar["topic"][1:], mounting))
    # Before the node starts, as a latched topic is.
    cyclone.advertise("/tf_static", TF)
    cyclone.publish(sent(0, "/tf_static", TF, links))

    node = start(re.sub(r"(position|rpy_deg) = .*\n", "", drive.rig), ROS_LOCALHOST_ONLY="1")
    odometry, transforms = cyclone.listen("/odom", ODOMETRY), cyclone.listen("/tf", TF)
    cyclone.play(drive.messages)
    assert end_error(odometry, expected) < 0.01
    until(lambda: nanos(transforms[-1].transforms[0]) == nanos(odometry[-1]))
    (link,) = transforms[-1].transforms
    assert (link.header.frame_id, link.child_frame_id) == ("odom", "base_link")
    assert (xyz(link.transform.translation) == position(odometry[-1])).all()
    node.stop()


def stamped_on_arrival(drive: Drive) -> Drive:
    """Gives each scan its time of arrival, less the delay that the IMU has shown until then."""
    delays, messages = deque(maxlen=256), []
    for old in drive.messages:
        message = TYPES.deserialize_cdr(old.data, old.kind)
        if old.kind == IMU:
            delays.append(old.nanos - nanos(message))
        elif old.kind == CLOUD:
            message.header.stamp = drives.stamp(old.nanos - sorted(delays)[128 if len(delays) == 256 else 0])
        messages.append(old._replace(data=bytes(TYPES.serialize_cdr(message, old.kind))))
    return Drive(drive.rig, messages)


def test_the_real_ti_recording(start: Callable[..., Node], ros: Rclpy, tmp_path: Path) -> None:
    folder = Path(os.environ.get("RADODO_DATA", "/nonexistent")) / "samples/ti_mmwave_ros1"
    if not folder.exists():
        pytest.skip("RADODO_DATA does not lead to the recording")
    drive = drives.from_ros1(folder / "demo_ti_mmwave_rospkg_format.bag", (folder / "rig.toml").read_text())
    node = start(drive.rig, "--ros-args", "-p", "use_sim_time:=true")
    odometry = ros.listen("/odom", ODOMETRY)
    ros.play(drive.messages)
    assert end_error(odometry, library_odometry(stamped_on_arrival(drive), tmp_path)) < 0.01
    # From a bag the library looks ahead for the IMU's delay, so its stamps differ by up to a few milliseconds.
    assert end_error(odometry, library_odometry(drive, tmp_path / "unstamped")) < 0.1
    assert "has no usable stamps" in node.log()


def test_a_drivers_own_type_and_a_gyro_apart(
    start: Callable[..., Node], cyclone: Cyclone, drive: Drive, tmp_path: Path
) -> None:
    files = {"Hit": "float32 range\nfloat32 azimuth\nfloat32 elevation\nfloat32 doppler\n"}
    files["Scan"] = "std_msgs/Header header  # When.\nHit[] hits\n"
    (tmp_path / "share/acme/msg").mkdir(parents=True)
    for name, text in files.items():
        (tmp_path / f"share/acme/msg/{name}.msg").write_text(text)
        TYPES.register(get_types_from_msg(text, f"acme/msg/{name}"))

    def recast(old: Sent) -> list[Sent]:
        message = TYPES.deserialize_cdr(old.data, old.kind)
        if old.kind == IMU:
            halves = {"/gyro": message.angular_velocity, "/imu": message.linear_acceleration}
            return [sent(old.nanos, topic, VECTOR, message.header, half) for topic, half in halves.items()]
        if old.topic == "/radar_front_left":
            hits = [new("acme/Hit", *row[:4]) for row in message.data.view("<f4").reshape(-1, 5)]
            return [sent(old.nanos, old.topic, "acme/msg/Scan", message.header, hits)]
        return [old]

    rig = drive.rig.replace("[imu]", '[imu]\ngyro_topic = "/gyro"')
    other = Drive(rig, [message for old in drive.between(0, 8) for message in recast(old)])
    start(rig, AMENT_PREFIX_PATH=str(tmp_path))
    odometry, diagnostics = cyclone.listen("/odom", ODOMETRY), Diagnostics(cyclone)
    cyclone.play(other.messages)
    assert diagnostics.of("radar `front_left`")[:2] == (OK, "in use")
    assert end_error(odometry, library_odometry(other, tmp_path)) < 0.01
