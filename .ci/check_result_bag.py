"""check_result_bag.py PROGRAM RECORDING: reads the bag of `run --bag` with rosbags, and compares it with the truth."""

import subprocess
import sys
import tempfile
import tomllib
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_typestore
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

Floats = NDArray[np.float64]


def read(bag: Path) -> dict[str, list[Any]]:
    """By the types of ROS itself. The definitions in the bag must be the same."""
    ros, topics = get_typestore(Stores.ROS2_JAZZY), defaultdict(list)
    with AnyReader([bag]) as reader:
        for link in reader.connections:
            assert reader.typestore.hash_rihs01(link.msgtype) == ros.hash_rihs01(link.msgtype), link.msgtype
            durability = link.ext.offered_qos_profiles[0].durability.name  # type: ignore[union-attr]
            assert (durability == "TRANSIENT_LOCAL") == (link.topic == "/tf_static")
        for link, _, data in reader.messages():
            topics[link.topic].append(ros.deserialize_cdr(data, link.msgtype))
        assert {link.topic: link.msgcount for link in reader.connections} == {k: len(v) for k, v in topics.items()}
    return topics


def xyz(vector: Any) -> Floats:  # noqa: ANN401
    return np.array([vector.x, vector.y, vector.z])


def points(cloud: Any) -> Floats:  # noqa: ANN401
    assert [(field.name, field.datatype) for field in cloud.fields] == [("x", 7), ("y", 7), ("z", 7)]
    assert cloud.header.frame_id == "odom"
    return np.frombuffer(cloud.data, "<f4").reshape(cloud.width, 3).astype(float)


def check_odometry(odometry: list[Any], recording: Path, axle: Floats) -> None:
    assert {(message.header.frame_id, message.child_frame_id) for message in odometry} == {("odom", "base_link")}
    times = np.array([message.header.stamp.sec + 1e-9 * message.header.stamp.nanosec for message in odometry])
    imu = np.loadtxt(recording / "imu.csv", delimiter=",", skiprows=1)
    assert np.allclose(times, imu[-len(times) :, 0], rtol=0, atol=1e-6) and times[0] < imu[0, 0] + 1

    truth = np.loadtxt(recording / "ground_truth.tum")
    attitudes = Rotation.from_quat(truth[:, 4:])
    true_axle = truth[:, 1:4] + attitudes.apply(axle)
    heading = Rotation.from_euler("z", attitudes[0].as_euler("ZYX")[0])
    rows = np.flatnonzero(truth[:-1, 0] > times[0] + 2)
    nearest = [odometry[index] for index in np.searchsorted(times, truth[rows, 0] - 1e-6)]
    positions = np.array([xyz(message.pose.pose.position) for message in nearest])
    assert np.abs(positions - heading.inv().apply(true_axle[rows] - truth[0, 1:4]))[:, :2].max() < 0.1

    step = 2 * np.median(np.diff(truth[:, 0]))
    velocities = attitudes[rows].inv().apply(true_axle[rows + 1] - true_axle[rows - 1]) / step
    rates = (attitudes[rows - 1].inv() * attitudes[rows + 1]).as_rotvec() / step
    assert np.abs([xyz(message.twist.twist.linear) for message in nearest] - velocities).max() < 0.1
    assert np.abs([xyz(message.twist.twist.angular) for message in nearest] - rates).max() < 0.03
    for covariance in (part.covariance.reshape(6, 6) for message in nearest for part in (message.pose, message.twist)):
        assert np.allclose(covariance, covariance.T) and np.diag(covariance).min() > 0


def check(program: str, recording: Path, out: Path) -> None:
    subprocess.run([program, "run", recording, "--out", out, "--bag"], check=True, stdout=subprocess.DEVNULL)
    topics, rig = read(out / "bag"), tomllib.loads((recording / "rig.toml").read_text())
    odometry, axle = topics["/odom"], np.array(rig["vehicle"]["rear_axle"])
    check_odometry(odometry, recording, axle)
    for message, pose, tf in zip(odometry, topics["/pose"], topics["/tf"], strict=True):
        (link,) = tf.transforms
        assert (pose.header, pose.pose) == (message.header, message.pose.pose)
        assert (link.header, link.child_frame_id) == (message.header, "base_link")
        assert link.transform.rotation == pose.pose.orientation
        assert (xyz(link.transform.translation) == xyz(pose.pose.position)).all()

    # The attitude's deviations do not depend on the point of the car that is chosen.
    states = np.genfromtxt(out / "states.csv", delimiter=",", names=True)
    yaw_sigma = np.sqrt(odometry[-1].pose.covariance[35])
    assert np.isclose(yaw_sigma, states["sigma_yaw"][-1], rtol=0.2), yaw_sigma

    mountings = {link.child_frame_id: xyz(link.transform.translation) for link in topics["/tf_static"][-1].transforms}
    assert np.allclose(mountings.pop("imu"), -axle)
    assert {name: list(place) for name, place in mountings.items()} == {
        f"radar_{radar['name']}": radar["position"] for radar in rig["radar"]
    }

    path = topics["/path"][-1].poses
    assert (path[0], path[-1]) == (topics["/pose"][0], topics["/pose"][-1])
    assert np.allclose(points(topics["/path_points"][-1]), [xyz(pose.pose.position) for pose in path], atol=1e-5)

    static, features = np.vstack([points(cloud) for cloud in topics["/static_points"]]), points(topics["/features"][-1])
    assert len(features) > 5 and np.median(KDTree(static).query(features)[0]) < 0.2

    statuses = {status.name: status.level for status in topics["/diagnostics"][-1].status}
    parts = ["estimate", "imu", "wheel", *(f"radar `{radar['name']}`" for radar in rig["radar"])]
    assert [statuses[f"radodo: {part}"] for part in parts] == [0] * len(parts), statuses
    print(f"rosbags reads {sum(map(len, topics.values()))} messages on {len(topics)} topics, with the right values")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        check(sys.argv[1], Path(sys.argv[2]), Path(folder))
