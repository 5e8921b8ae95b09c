"""The streaming estimator."""

import copy
import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import radodo


@pytest.fixture(scope="module")
def samples(fixtures: Path) -> radodo.Samples:
    return radodo.read(fixtures / "parking")


def driven(samples: radodo.Samples, estimator: radodo.Estimator | None = None) -> radodo.Estimator:
    """Six seconds into the drive."""
    estimator = estimator or radodo.Estimator(samples.rig)
    for sample in samples:
        estimator.push(sample)
        if isinstance(sample, radodo.Scan) and sample.stamp_ns > samples.imu.stamps_ns[0] + 6 * 10**9:
            break
    return estimator


def test_the_samples_are_those_of_the_files(fixtures: Path, samples: radodo.Samples) -> None:
    imu = np.loadtxt(fixtures / "parking/imu.csv", delimiter=",", skiprows=1)
    assert_array_equal(np.hstack([samples.imu.specific_force, samples.imu.angular_rate]), imu[:, 1:])
    assert_array_equal(samples.imu.stamps_ns, np.round(imu[:, 0] * 1e9))
    radar = np.genfromtxt(fixtures / "parking/radar_front_left.csv", delimiter=",", names=True)
    index = radodo.Estimator(samples.rig).radars.index("front_left")
    scans = [scan for scan in pickle.loads(pickle.dumps(samples)).scans if scan.radar == index]
    for column in ["range", "azimuth", "elevation", "doppler", "rcs"]:
        assert_array_equal(np.concatenate([getattr(scan, column) for scan in scans]), radar[column])


def test_streaming_gives_what_run_gives(fixtures: Path, samples: radodo.Samples, parking: radodo.Result) -> None:
    estimator = radodo.Estimator(fixtures / "parking/rig.toml")
    parts = [*map(estimator.push, samples), estimator.finish()]
    stamps = np.concatenate([part.stamps_ns for part in parts])
    is_last_of_its_stamp = np.append(np.diff(stamps) > 0, True)
    for field in ["stamps_ns", "poses", "velocities_in_body", "covariances", "health"]:
        streamed = np.concatenate([getattr(part, field) for part in parts])
        assert_array_equal(streamed[is_last_of_its_stamp], getattr(parking, field))
    assert estimator.calibration() == parking.calibration


def test_the_rear_axles_state_and_motion_agree(samples: radodo.Samples) -> None:
    estimator = driven(samples)
    axle = estimator.body_from_rear_axle()
    body, state = estimator.state(), estimator.state(axle.astype(np.float32))
    assert state.health == "tracking"
    assert_allclose(state.world_from_frame, body.world_from_frame @ axle, atol=1e-6)
    assert abs(state.velocity_in_frame[0]) > 0.3 > 10 * abs(state.velocity_in_frame[1])
    assert np.all(np.linalg.eigvalsh(state.covariance) > 0)

    motion = estimator.motion(state.stamp_ns - 50_000_000, state.stamp_ns, axle)
    assert_allclose(motion.earlier_from_later[:3, 3], 0.05 * state.velocity_in_frame, atol=0.003)
    assert np.all(np.linalg.eigvalsh(motion.covariance) > 0)
    assert estimator.motion(0, state.stamp_ns) is None


def test_silence_reset_and_saving(samples: radodo.Samples) -> None:
    estimator = driven(samples)
    last, saved = estimator.state(), estimator.save()
    estimator.advance_clock(last.stamp_ns + 10**9)
    assert (estimator.state().health, estimator.status()["left_out"]["imu"]) == ("lost", "silent")
    assert "IMU" in estimator.status()["lost"]

    first = np.array([[0, -1, 0, 100], [1, 0, 0, 200], [0, 0, 1, 0], [0, 0, 0, 1]])
    estimator.reset(first)
    assert estimator.state() is None
    assert_allclose(driven(samples, estimator).state().world_from_frame, first @ last.world_from_frame, atol=0.005)

    def yaw_sigma(estimator: radodo.Estimator) -> float:
        return estimator.calibration()["radars"][0]["rotation"][2]["sigma"]

    assert yaw_sigma(radodo.Estimator(samples.rig, saved=saved)) < yaw_sigma(radodo.Estimator(samples.rig))
    with pytest.raises(ValueError, match="not a saved calibration"):
        radodo.Estimator(samples.rig, saved=saved[:100])


def test_a_copy_goes_on_by_itself(samples: radodo.Samples) -> None:
    estimator = driven(samples)
    before, twins = estimator.state(), [copy.copy(estimator), copy.deepcopy(estimator)]
    later = radodo.Imu(before.stamp_ns + 10**7, [0, 0, 9.8], [0, 0, 0.1])
    estimator.push(later)
    for twin in twins:
        assert twin.state().stamp_ns == before.stamp_ns
        twin.push(later)
        assert_array_equal(twin.state().world_from_frame, estimator.state().world_from_frame)


def test_bad_input_is_refused_or_counted(samples: radodo.Samples, tmp_path: Path) -> None:
    estimator = radodo.Estimator(samples.rig)
    for kind, words, call in [
        (TypeError, "integer nanoseconds", lambda: radodo.Imu(1.5, [0, 0, 9.8], [0, 0, 0])),
        (ValueError, "shape", lambda: radodo.Imu([1, 2], np.zeros((3, 2)), np.zeros((2, 3)))),
        (ValueError, "shape", lambda: radodo.Scan(1, 0, range=[1, 2], azimuth=[0], doppler=[0, 0])),
        (ValueError, "no radar", lambda: estimator.push(radodo.Scan(1, -1, range=[], azimuth=[], doppler=[]))),
        (TypeError, "expected an Imu", lambda: estimator.push(np.zeros(7))),
        (ValueError, "a pose must", lambda: estimator.reset(np.full((4, 4), np.nan))),
        (ValueError, "a pose must", lambda: estimator.state(2 * np.eye(4))),
        (ValueError, "rig.toml:2", lambda: radodo.Estimator("[imu]\ngyro = 1")),
        (FileNotFoundError, "absent", lambda: radodo.Estimator(tmp_path / "absent")),
        (TypeError, "mapping", lambda: radodo.Estimator(samples.rig, config={"max_delay": 0.1})),
        (ValueError, "gravity", lambda: radodo.Estimator(samples.rig, without="gravity")),
    ]:
        with pytest.raises(kind, match=words):
            call()
    strided = np.full((3, 4), np.nan, dtype=np.float32).T[::2]
    with pytest.warns(UserWarning, match="skipped: .*finite"):
        assert len(estimator.push(radodo.Imu([1, 2], strided, strided))) == 0
    assert estimator.status()["skipped"]["bad_values"] == 2


def test_a_whole_drive_of_the_imu_leaves_the_scans_too_late_and_says_so(samples: radodo.Samples) -> None:
    estimator = radodo.Estimator(samples.rig)
    estimator.push(samples.imu)
    with pytest.warns(UserWarning, match="skipped: .*max_delay"):
        estimator.push(samples.scans[0])


def test_a_panic_is_an_ordinary_exception_and_spoils_the_estimator(samples: radodo.Samples) -> None:
    estimator = radodo.Estimator(samples.rig)
    with pytest.raises(RuntimeError, match="a bug in radodo: on purpose"):
        estimator._native.panic()
    with pytest.raises(RuntimeError, match="spoilt"):
        estimator.state()
