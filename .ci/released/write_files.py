"""Has a released command write the files that `cargo test` holds later releases to.

Usage: write_files.py RADODO FOLDER
"""

import json
import re
import shutil
import subprocess
import sys
import tempfile
from decimal import Decimal
from pathlib import Path

COMMANDS = Path(__file__).with_name("commands.txt")
SECONDS = 3

# No value is the default, so that a reader that passes over a key is found out.
RIG = """[imu]
file = "imu.csv"
gyro_noise_density = 0.00013
accel_noise_density = 0.0026
gyro_bias_sigma = 0.0018
accel_bias_sigma = 0.11
gyro_bias_walk = 1.1e-5
accel_bias_walk = 0.0012
{imu}
[vehicle]
rear_axle = [-1.35, 0.01, -0.45]
forward = [1.0, 0.002, 0.001]
[wheel]
file = "wheel.csv"
speed_sigma = 0.035
{wheel}
[[radar]]
name = "front_left"
file = "radar_front_left.csv"
position = [2.3, 0.75, 0.1]
rpy_deg = [0.1, -0.2, 45.0]
rotation_sigma_deg = [1.0, 1.5, 2.0]
time_offset = -0.002
time_offset_sigma = 0.01
fov_azimuth_deg = 140.0
fov_elevation_deg = 32.0
max_range = 85.0
max_doppler = 40.0
range_sigma = 0.09
azimuth_sigma_deg = 0.7
elevation_sigma_deg = 3.1
doppler_sigma = 0.04
scatterer_walk = 0.02
{radar}
[[radar]]
name = "front_right"
file = "radar_front_right.csv"
position = [2.3, -0.75, 0.1]
quaternion_xyzw = [0.001, 0.002, -0.38268, 0.92388]
"""
UNITS = {
    "imu": 'topic = "/imu"\nstamps = "record"\ntime_unit = "s"\ngyro_unit = "deg/s"\naccel_unit = "g"',
    "wheel": 'speed_unit = "km/h"\nspeed_sign = -1\ntime_offset = 0.005',
    "radar": 'fields = { doppler = "rcs", rcs = "doppler" }\ndoppler_sign = -1\ndoppler_unit = "mph"\n'
    'length_unit = "ft"\nangle_unit = "deg"\nazimuth_sign = -1\nelevation_sign = -1\nboresight = "y"',
}


def radodo(status: int, arguments: str, folder: Path) -> str:
    command = [str(Path(sys.argv[1]).resolve()), *arguments.split()]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode != status:
        sys.exit(f"radodo {arguments} ended with {done.returncode}, not {status}:\n{done.stdout}{done.stderr}")
    return done.stdout


def shorten(table: Path) -> None:
    lines = table.read_text().splitlines(keepends=True)
    headings = int(table.suffix == ".csv")
    stamps = [Decimal(re.split("[, ]", line)[0]) for line in lines[headings:]]
    table.write_text("".join(lines[: headings + sum(stamp < stamps[0] + SECONDS for stamp in stamps)]))


def thin(scans: Path) -> None:
    """Leaves the radar without elevation and RCS, and with one empty scan, since those are stored differently."""
    rows = [line.split(",") for line in scans.read_text().splitlines()]
    lines = [",".join([*row[:3], row[4]]) for row in rows if row[0] != rows[-1][0]]
    scans.write_text("\n".join([*lines, f"{rows[-1][0]},,,", ""]))


def store_recording(work: Path) -> None:
    radodo(0, "simulate --seed 1 --scenario rolling --scan-rate 5 --max-detections 24 --out raw", work)
    for table in [*work.glob("raw/*.csv"), work / "raw/ground_truth.tum"]:
        shorten(table)
    truth = work / "raw/ground_truth.tum"
    truth.write_text("".join(truth.read_text().splitlines(keepends=True)[::5]))
    thin(work / "raw/radar_front_right.csv")
    (work / "raw/rig.toml").write_text(RIG.format(imu="", wheel="", radar=""))
    radodo(0, "convert raw --out stored/recording", work)
    radodo(0, "convert stored/recording --out stored/recording.rdo", work)
    (work / "stored/units_rig.toml").write_text(RIG.format(**UNITS))
    radodo(0, "convert stored/recording --rig stored/units_rig.toml --out stored/units.rdo", work)
    radodo(0, "run stored/recording --out first", work)
    shutil.copy(work / "first/calibrated_rig.toml", work / "stored")


def store_settings(work: Path) -> None:
    """Every setting, and none at its default."""
    defaults = json.loads((work / "first/summary.json").read_text())["settings"]
    others = {"max_features": 30, "max_matches": 12, "max_delay": 0.25, "selection": "strength"}
    settings = {key: not value if isinstance(value, bool) else others[key] for key, value in defaults.items()}
    (work / "stored/settings.toml").write_text("".join(f"{k} = {json.dumps(v)}\n" for k, v in settings.items()))
    radodo(0, "run stored/recording --config stored/settings.toml --out second", work)
    if json.loads((work / "second/summary.json").read_text())["settings"] != settings:
        sys.exit("The release does not read the settings file as it is meant.")


def store_wrong_rig(work: Path) -> None:
    radodo(0, "simulate --radars front --rest 1 --out front", work)
    (work / "stored/wrong_rig.toml").write_text((work / "front/rig.toml").read_text() + "doppler_sign = -1\n")


def run_commands(work: Path) -> None:
    for line in COMMANDS.read_text().splitlines()[1:]:
        command, _, file = line.partition(" > ")
        status, _, arguments = command.partition(" ")
        printed = radodo(int(status), arguments, work)
        if file:
            (work / file).write_text(printed)


def excerpt(file: Path) -> str:
    """As much of an output as shows its form."""
    lines = file.read_text(errors="replace").splitlines(keepends=True)
    match file.suffix:
        case ".json" | ".toml":
            return "".join(lines)
        case ".csv" | ".tum":
            return "".join(lines[:2] if len(lines) > 20 else lines)
        case ".ply":
            return "".join(lines[: lines.index("end_header\n") + 2])
    return ""


def main(folder: Path) -> None:
    with tempfile.TemporaryDirectory() as first, tempfile.TemporaryDirectory() as second:
        work, outputs = Path(first), Path(second)
        store_recording(work)
        store_settings(work)
        store_wrong_rig(work)
        shutil.copytree(work / "stored", outputs / "stored")
        run_commands(outputs)
        shutil.move(outputs / "stored", folder / "stored")
        for file in outputs.rglob("[!.]*.*"):
            # A batch's runs are like any other.
            if file.parent.parent != outputs / "batch":
                copy = folder / "outputs" / file.relative_to(outputs)
                copy.parent.mkdir(parents=True, exist_ok=True)
                copy.write_text(excerpt(file))
    shutil.copy(COMMANDS, folder)
    (folder / "help").mkdir()
    for command in re.findall(r"^  ([a-z-]+)  ", radodo(0, "-h", folder), re.MULTILINE):
        if command != "help":
            (folder / "help" / f"{command}.txt").write_text(radodo(0, f"{command} -h", folder))


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    Path(sys.argv[2]).mkdir(parents=True)
    main(Path(sys.argv[2]))
