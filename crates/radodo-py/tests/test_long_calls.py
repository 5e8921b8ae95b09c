"""Other threads run during a long call, and Ctrl-C ends it. The tests wait for events, and time nothing."""

import signal
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import radodo


@pytest.fixture(scope="module")
def long_drive(tmp_path_factory: pytest.TempPathFactory) -> Path:
    return radodo.simulate(tmp_path_factory.mktemp("long"), laps=4)


def sees_it_under_way(out: Path, has_ended: Callable[[], bool]) -> bool:
    """A run has a hidden folder in `out` from its start to its end, all within one native call."""
    while not has_ended():
        if any(out.glob(".partial*/states.csv")):
            return True
        time.sleep(0.001)
    return False


def test_the_gil_is_released(long_drive: Path, tmp_path: Path) -> None:
    with ThreadPoolExecutor() as pool:
        run = pool.submit(radodo.run, long_drive, out=tmp_path)
        assert sees_it_under_way(tmp_path, run.done)
        assert len(run.result()) > 1000


@pytest.mark.parametrize("as_command", [False, True])
def test_ctrl_c_ends_a_run_and_leaves_no_results(long_drive: Path, tmp_path: Path, as_command: bool) -> None:
    out = tmp_path / "out"
    script = "import radodo, sys; radodo.run(sys.argv[1], out=sys.argv[2], max_features=200)"
    command = ["-m", "radodo", "run", long_drive, "--max-features=200", "--out"]
    with subprocess.Popen(
        [sys.executable, *(command if as_command else ["-c", script, long_drive]), out],
        stderr=subprocess.PIPE,
        text=True,
        # A shell's background jobs ignore the signal, and hand that on.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert sees_it_under_way(out, lambda: process.poll() is not None)
        process.send_signal(signal.SIGINT)
        errors = process.communicate()[1]
    assert process.returncode == -signal.SIGINT
    assert not (out / "summary.json").exists()
    if not as_command:
        assert errors.endswith("KeyboardInterrupt\n") and "panic" not in errors
        assert not out.exists()
