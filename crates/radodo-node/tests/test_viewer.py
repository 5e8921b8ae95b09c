"""Rerun makes geometry of the bag that `radodo run --bag` writes."""

import subprocess
from pathlib import Path

from drives import Drive, library_odometry


def test_rerun_loads_the_bag(drive: Drive, tmp_path: Path) -> None:
    library_odometry(drive, tmp_path)
    converted = tmp_path / "bag.rrd"
    subprocess.run(["rerun", "mcap", "convert", tmp_path / "out/bag/radodo.mcap", "-o", converted], check=True)
    chunks = subprocess.run(["rerun", "rrd", "print", converted], check=True, capture_output=True, text=True).stdout
    drawn = dict.fromkeys(["static_points", "features", "path_points"], "Points3D:positions")
    drawn |= {"tf": "Transform3D", "tf_static": "Transform3D", "pose": "InstancePoses3D"}
    for topic, shape in drawn.items():
        assert any(f"/{topic} " in chunk and shape in chunk for chunk in chunks.splitlines()), topic
