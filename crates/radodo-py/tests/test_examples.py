"""The examples, from which the book quotes."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import radodo

EXAMPLES = Path(__file__).parent.with_name("examples")
# A network of its own, with loopback alone.
ISOLATED = ["unshare", "--map-root-user", "--net", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]


def output(example: str, *arguments: Path) -> str:
    return subprocess.check_output([*ISOLATED, sys.executable, EXAMPLES / example, *arguments], text=True)


def test_evo_takes_the_trajectory_and_finds_our_error(fixtures: Path) -> None:
    ape = float(re.search(r"APE by evo: (\S+) m", output("recording.py", fixtures / "parking"))[1])
    # evo pairs the nearest stamps where we interpolate, which adds the travel of up to 10 ms.
    ours = radodo.run(fixtures / "parking", without="wheel").errors["ape"]
    assert ours - 0.001 < ape < ours + 0.01


def test_a_car_that_stands_is_trusted_and_stays_put() -> None:
    health, metres = re.fullmatch(r"(\w+), (\S+) m from the start\n", output("streaming.py")).groups()
    assert health in ("standstill", "tracking") and float(metres) < 0.01


def test_a_fleet_on_dask(fixtures: Path, tmp_path: Path, parking: radodo.Result) -> None:
    lines = output("fleet.py", fixtures / "parking", tmp_path / "absent", fixtures / "front").splitlines()
    assert float(lines[0].split()[-1]) == pytest.approx(parking.errors["ape"], abs=1e-9)
    assert "failed: " in lines[1]
    assert float(lines[2].split()[-1]) == pytest.approx(radodo.run(fixtures / "front").errors["ape"], abs=1e-9)
