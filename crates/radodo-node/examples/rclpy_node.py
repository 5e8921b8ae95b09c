"""rclpy_node.py RIG [--ros-args ...]: the odometry as an rclpy node, which works with any middleware.

It takes Imu, TwistStamped and PointCloud2 in SI units. Adapt `on_scan` to the fields of your radar's points.
"""

import sys
import tomllib
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import rclpy
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from rclpy.executors import ExternalShutdownException
from rclpy.qos import QoSProfile, ReliabilityPolicy
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import Imu, PointCloud2
from std_msgs.msg import Header

import radodo


def nanos(header: Header) -> int:
    return int(header.stamp.sec * 10**9 + header.stamp.nanosec)


class OdometryNode:
    def __init__(self, rig_text: str) -> None:
        self.estimator, rig = radodo.Estimator(rig_text), tomllib.loads(rig_text)
        self.node = rclpy.create_node("radodo")
        self.publisher = self.node.create_publisher(Odometry, "odom", 10)
        qos = QoSProfile(depth=200, reliability=ReliabilityPolicy.BEST_EFFORT)
        self.node.create_subscription(Imu, rig["imu"]["topic"], self.on_imu, qos)
        if "wheel" in rig:
            self.node.create_subscription(TwistStamped, rig["wheel"]["topic"], self.on_wheel, qos)
        for radar in rig["radar"]:
            self.node.create_subscription(PointCloud2, radar["topic"], partial(self.on_scan, radar["name"]), qos)

    def on_wheel(self, message: TwistStamped) -> None:
        self.estimator.push(radodo.Wheel(nanos(message.header), message.twist.linear.x))

    def on_scan(self, radar: str, cloud: PointCloud2) -> None:
        offsets = {field.name: field.offset for field in cloud.fields}
        points = np.frombuffer(cloud.data, np.uint8).reshape(-1, cloud.point_step)
        names = ("range", "azimuth", "elevation", "doppler", "rcs")
        columns = {name: points[:, offsets[name] :][:, :4].copy().view("<f4")[:, 0] for name in names}
        self.estimator.push(radodo.Scan(nanos(cloud.header), radar, **columns))

    def on_imu(self, imu: Imu) -> None:
        force, rate = ([vector.x, vector.y, vector.z] for vector in (imu.linear_acceleration, imu.angular_velocity))
        self.estimator.push(radodo.Imu(nanos(imu.header), force, rate))
        if (state := self.estimator.state(self.estimator.body_from_rear_axle())) is None:
            return
        message = Odometry(header=Header(frame_id="odom"), child_frame_id="base_link")
        message.header.stamp.sec, message.header.stamp.nanosec = divmod(state.stamp_ns, 10**9)
        pose, twist, rotation = message.pose.pose, message.twist.twist, state.odom_from_frame[:3, :3]
        pose.position.x, pose.position.y, pose.position.z = state.odom_from_frame[:3, 3].tolist()
        turn = pose.orientation
        turn.x, turn.y, turn.z, turn.w = Rotation.from_matrix(rotation).as_quat().tolist()
        twist.linear.x, twist.linear.y, twist.linear.z = state.velocity_in_frame.tolist()
        twist.angular.x, twist.angular.y, twist.angular.z = state.angular_rate_in_frame.tolist()
        odom_from_world = np.kron(np.eye(2), rotation @ state.world_from_frame[:3, :3].T)
        message.pose.covariance = (odom_from_world @ state.covariance[:6, :6] @ odom_from_world.T).ravel()
        message.twist.covariance = state.covariance[6:, 6:].ravel()
        self.publisher.publish(message)


if __name__ == "__main__":
    rclpy.init()
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(OdometryNode(Path(sys.argv[1]).read_text()).node)
