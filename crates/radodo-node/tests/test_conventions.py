"""Names, parameters, the service and the environment, as ROS has them."""

from collections.abc import Callable
from pathlib import Path

import pytest
from rclpy.parameter import Parameter

from drives import CLOCK, Drive, sent, stamp
from peers import Rclpy, until
from running import ODOMETRY, Diagnostics, Node, nanos

PARAMETERS = """
/**:
  ros__parameters: {use_sim_time: true, odom_frame: overridden}
car:
  rio:
    ros__parameters: {base_frame: axle, publish_tf: false}
rio:
  ros__parameters: {base_frame: another_nodes}
"""


def test_ros_arguments(start: Callable[..., Node], ros: Rclpy, drive: Drive, tmp_path: Path) -> None:
    (tmp_path / "parameters.yaml").write_text(PARAMETERS)
    names = "-r __ns:=/car -r __node:=rio -r other:odom:=wrong -r odom:=~/out -r inertial:=/imu --log-level info"
    parameters = ["--params-file", tmp_path / "parameters.yaml", "-p", "odom_frame:=start"]
    rig = drive.rig.replace('"/imu"', '"inertial"')
    node = start(rig, "--ros-args", *names.split(), *parameters, ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST")
    odometry, diagnostics = ros.listen("/car/rio/out", ODOMETRY), Diagnostics(ros)
    ros.play([sent(0, "/clock", CLOCK, stamp(1234))])
    ros.play(drive.between(0, 2))
    until(lambda: odometry and nanos(diagnostics.heard[-1]) == 1234)
    assert (odometry[-1].header.frame_id, odometry[-1].child_frame_id) == ("start", "axle")
    published = dict(ros.node.get_publisher_names_and_types_by_node("rio", "/car"))
    assert "/car/twist" in published and "/tf" not in published

    asked = ["base_frame", "use_sim_time"]
    reply = ros.call("/car/rio/get_parameters", "rcl_interfaces/srv/GetParameters", names=asked)
    assert (reply.values[0].string_value, reply.values[1].bool_value) == ("axle", True)
    change = [Parameter("publish_tf", value=True).to_parameter_msg()]
    reply = ros.call("/car/rio/set_parameters", "rcl_interfaces/srv/SetParameters", parameters=change)
    assert not reply.results[0].successful

    before = int(diagnostics.of("estimate")[2]["resets"])
    ros.call("/car/rio/reset", "std_srvs/srv/Empty")
    ros.play(drive.between(2, 4))
    until(lambda: int(diagnostics.of("estimate")[2]["resets"]) > before)
    assert "on this host only" in node.log() and "reset: the service was called" in node.log()
    node.stop()


@pytest.mark.parametrize(
    ("arguments", "environment", "words"),
    [
        ("--ros-args -p publish_tf:=3", {}, "publish_tf must be true or false"),
        ("--ros-args -r odom", {}, "is not NAME:=VALUE"),
        ("--ros-args --params-file absent.yaml", {}, "absent.yaml"),
        ("--ros-args -r odom:=9lives", {}, "is not a ROS name"),
        ("--ros-args -r odom:=/wheel", {}, "both an input and an output"),
        ("--calibration /proc/absent/saved.json", {}, "/proc/absent"),
        ("", {"ROS_DOMAIN_ID": "300"}, "from 0 to 232"),
    ],
)
def test_bad_usage(
    start: Callable[..., Node], drive: Drive, arguments: str, environment: dict[str, str], words: str
) -> None:
    node = start(drive.rig, *arguments.split(), **environment)
    assert node.process.wait(20) == 2 and words in node.log()
