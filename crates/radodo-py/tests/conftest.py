"""The tests run on the installed package, and compare it with the program that cargo has built.

RADODO_PROGRAM names that program, and RADODO_FIXTURES the folder `fixtures`.
"""

import os
import subprocess
from collections.abc import Callable
from pathlib import Path

import pytest

import radodo


@pytest.fixture(scope="session")
def fixtures() -> Path:
    return Path(os.environ["RADODO_FIXTURES"])


@pytest.fixture(scope="session")
def command() -> Callable[..., subprocess.CompletedProcess[str]]:
    def run(*arguments: object, program: str = os.environ["RADODO_PROGRAM"]) -> subprocess.CompletedProcess[str]:
        return subprocess.run([program, *map(str, arguments)], capture_output=True, text=True, check=False)

    return run


@pytest.fixture(scope="session")
def parking(fixtures: Path) -> radodo.Result:
    return radodo.run(fixtures / "parking")
