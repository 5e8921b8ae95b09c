"""The node's counterparts: real rclpy on Fast DDS, and real Cyclone DDS."""

import functools
import importlib
import os
import socket
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import rclpy
from cyclonedds.core import Policy, Qos
from cyclonedds.domain import DomainParticipant
from cyclonedds.idl import make_idl_struct, types
from cyclonedds.pub import DataWriter
from cyclonedds.sub import DataReader
from cyclonedds.topic import Topic
from rclpy.executors import SingleThreadedExecutor
from rosbags.interfaces import Nodetype

from drives import SECOND, TYPES, Sent

assert [name for _, name in socket.if_nameindex()] == ["lo"], "start this with the script `alone`"
DOMAIN = 7
os.environ.update(ROS_DOMAIN_ID=str(DOMAIN), FASTDDS_BUILTIN_TRANSPORTS="UDPv4")
os.environ["CYCLONEDDS_URI"] = (
    "<General><Interfaces><NetworkInterface name='lo'/></Interfaces></General>"
    "<Discovery><ParticipantIndex>auto</ParticipantIndex><Peers><Peer address='127.0.0.1'/></Peers></Discovery>"
)
DEPTH = 5000


def until(condition: Callable[[], object], seconds: float = 20) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, f"waited {seconds} s in vain"
        time.sleep(0.05)


class Peer(ABC):
    def __init__(self) -> None:
        self.writers: dict[str, Any] = {}

    @abstractmethod
    def advertise(self, topic: str, kind: str) -> None: ...

    @abstractmethod
    def is_heard(self, topic: str) -> bool: ...

    @abstractmethod
    def publish(self, message: Sent) -> None: ...

    @abstractmethod
    def listen(self, topic: str, kind: str) -> list[Any]:
        """A list that grows as messages come. The node must publish the topic."""

    @abstractmethod
    def close(self) -> None: ...

    def connect(self, messages: list[Sent]) -> None:
        if topics := {(message.topic, message.kind) for message in messages if message.topic not in self.writers}:
            for topic, kind in topics:
                self.advertise(topic, kind)
            until(lambda: all(self.is_heard(topic) for topic, _ in topics))
            # The other side of each match may take a moment longer.
            time.sleep(1)

    def play(self, messages: list[Sent]) -> None:
        """In real time."""
        self.connect(messages)
        start = time.monotonic()
        for message in messages:
            if (wait := start + (message.nanos - messages[0].nanos) / SECOND - time.monotonic()) > 0:
                time.sleep(wait)
            self.publish(message)


def ros_type(kind: str) -> type:
    module, name = kind.rsplit("/", 1)
    return getattr(importlib.import_module(module.replace("/", ".")), name)


class Rclpy(Peer):
    def __init__(self) -> None:
        super().__init__()
        self.context = rclpy.Context()
        self.context.init(args=[])
        self.node = rclpy.create_node("peer", context=self.context, enable_rosout=False)
        self.executor, self.is_open = SingleThreadedExecutor(context=self.context), True
        self.executor.add_node(self.node)
        self.thread = threading.Thread(target=self.spin, daemon=True)
        self.thread.start()

    def spin(self) -> None:
        while self.is_open:
            self.executor.spin_once(0.1)

    def advertise(self, topic: str, kind: str) -> None:
        self.writers[topic] = self.node.create_publisher(ros_type(kind), topic, 100)

    def is_heard(self, topic: str) -> bool:
        return self.writers[topic].get_subscription_count() > 0

    def publish(self, message: Sent) -> None:
        self.writers[message.topic].publish(message.data)

    def listen(self, topic: str, kind: str) -> list[Any]:
        heard = []
        reader = self.node.create_subscription(ros_type(kind), topic, lambda message: heard.append(message), DEPTH)
        until(reader.get_publisher_count)
        return heard

    def call(self, service: str, kind: str, **fields: object) -> object:
        client = self.node.create_client(ros_type(kind), service)
        until(client.service_is_ready)
        time.sleep(1)
        reply = client.call_async(ros_type(kind).Request(**fields))
        until(reply.done)
        return reply.result()

    def close(self) -> None:
        if self.is_open:
            self.is_open = False
            self.thread.join()
            self.node.destroy_node()
            self.context.shutdown()


@functools.cache
def idl_type(kind: str) -> type:
    """A ROS type as Cyclone describes it, under the name that ROS gives it on the wire."""

    def field_type(form: Nodetype, detail: tuple | str) -> object:
        if form == Nodetype.BASE:
            return {"string": str, "bool": bool, "byte": types.uint8}.get(detail[0]) or getattr(types, detail[0])
        if form == Nodetype.NAME:
            return idl_type(detail)
        element = field_type(*detail[0])
        return types.array[element, detail[1]] if form == Nodetype.ARRAY else types.sequence[element]

    package, _, name = kind.split("/")
    fields = {field: field_type(*description) for field, description in TYPES.fielddefs[kind][1]}
    return make_idl_struct(name, f"{package}::msg::dds_::{name}_", fields)


class Cyclone(Peer):
    def __init__(self) -> None:
        super().__init__()
        self.participant, self.readers, self.is_open = DomainParticipant(DOMAIN), [], True
        self.thread = threading.Thread(target=self.spin, daemon=True)
        self.thread.start()

    def spin(self) -> None:
        while self.is_open:
            for reader, heard in self.readers:
                heard.extend(sample for sample in reader.take(100) if sample.sample_info.valid_data)
            time.sleep(0.05)

    def endpoint(self, role: type, topic: str, kind: str) -> DataReader | DataWriter:
        durability = Policy.Durability.TransientLocal if topic == "/tf_static" else Policy.Durability.Volatile
        qos = Qos(Policy.Reliability.Reliable(SECOND), Policy.History.KeepLast(DEPTH), durability)
        return role(self.participant, Topic(self.participant, f"rt{topic}", idl_type(kind)), qos)

    def advertise(self, topic: str, kind: str) -> None:
        self.writers[topic] = self.endpoint(DataWriter, topic, kind)

    def is_heard(self, topic: str) -> bool:
        return bool(self.writers[topic].get_matched_subscriptions())

    def publish(self, message: Sent) -> None:
        self.writers[message.topic].write(idl_type(message.kind).deserialize(message.data))

    def listen(self, topic: str, kind: str) -> list[Any]:
        reader, heard = self.endpoint(DataReader, topic, kind), []
        until(reader.get_matched_publications)
        self.readers.append((reader, heard))
        return heard

    def close(self) -> None:
        self.is_open = False
        self.thread.join()
        self.writers.clear()
        self.readers.clear()
        del self.participant
