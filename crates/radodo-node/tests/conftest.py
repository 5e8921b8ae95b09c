"""`radodo` and `radodo-node` must be on the PATH."""

from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

import pytest

from drives import Drive, library_odometry, simulate
from peers import Cyclone, Rclpy
from running import Node


@pytest.fixture(scope="session")
def drive(tmp_path_factory: pytest.TempPathFactory) -> Drive:
    return simulate(tmp_path_factory.mktemp("drive"), "--seed", "1")


@pytest.fixture(scope="session")
def expected(drive: Drive, tmp_path_factory: pytest.TempPathFactory) -> list[Any]:
    return library_odometry(drive, tmp_path_factory.mktemp("library"))


@pytest.fixture
def start(tmp_path: Path) -> Iterator[Callable[..., Node]]:
    nodes = []

    def start(rig: str, *arguments: object, **environment: str) -> Node:
        nodes.append(Node(tmp_path, rig, *arguments, **environment))
        return nodes[-1]

    yield start
    for node in nodes:
        node.process.kill()
        node.process.wait()
        print(node.log())
        assert "panicked" not in node.log()


@pytest.fixture
def ros() -> Iterator[Rclpy]:
    with closing(Rclpy()) as peer:
        yield peer


@pytest.fixture
def cyclone() -> Iterator[Cyclone]:
    with closing(Cyclone()) as peer:
        yield peer
