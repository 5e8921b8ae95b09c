"""streaming.py: feeds the estimator as a driver would, for a car that stands still."""

import numpy as np

import radodo

RIG = """
[imu]

[[radar]]
name = "front"
position = [2.3, 0.0, 0.1]
rpy_deg = [0, 0, 0]
"""

# ANCHOR: stream
noise = np.random.default_rng(0).normal
azimuth = np.linspace(-0.6, 0.6, 13)
posts = {"range": 8 + 10 * azimuth, "azimuth": azimuth, "elevation": 0.1 * np.sin(9 * azimuth)}

estimator = radodo.Estimator(RIG)  # A rig file's text, or its path.
for tick in range(300):
    now_ns = tick * 10_000_000
    estimator.push(radodo.Imu(now_ns, specific_force=noise([0, 0, 9.81], 0.02), angular_rate=noise(0, 0.001, 3)))
    if tick % 5 == 0:
        estimator.push(radodo.Scan(now_ns, "front", **posts, doppler=np.zeros(13)))

if state := estimator.state():
    print(f"{state.health}, {np.linalg.norm(state.world_from_frame[:3, 3]):.3f} m from the start")
# ANCHOR_END: stream
