"""The topics on Cyclone DDS, confined to one network interface."""

from __future__ import annotations

import functools
import re
from typing import Any

import numpy as np

from seiko_drake.errors import InputError
from seiko_drake.hardware.unitree.interface import is_loopback, system_name
from seiko_drake.hardware.unitree.messages import BATTERY, COMMAND, STATE, Family

try:
    from cyclonedds import core, domain, idl, pub, sub, topic
    from cyclonedds.idl import types
    from cyclonedds.idl.annotations import autoid, final
except ImportError:
    raise InputError(
        "Unitree's protocol needs cyclonedds; run `pip install 'seiko-drake[unitree]'`"
    ) from None

_LAST_DOMAIN = 232  # the ports of a higher one do not exist
DEPTH = 16  # messages kept between two reads
# Never uint8. Cyclone 11 announces that as a type which ends a 0.10 peer, as the vendor's are.
_NUMBERS = {"u1": "byte", "u2": "uint16", "u4": "uint32", "i2": "int16", "i4": "int32"}
_NUMBERS |= {"f4": "float32"}
_open: dict[int, Any] = {}


def configuration(interface: str) -> str:
    """Cyclone's XML. It takes the place of any in the environment."""
    if not re.fullmatch(r"[A-Za-z0-9][\w.:-]*", interface, re.ASCII):
        raise InputError(f"the interface is {interface!r}; give a network interface's name")
    name = system_name(interface)
    general, discovery = f'<Interfaces><NetworkInterface name="{name}"/></Interfaces>', ""
    if is_loopback(interface):
        general = general.replace("/>", ' multicast="false"/>')
        general += "<AllowMulticast>false</AllowMulticast>"
        discovery = '<ParticipantIndex>auto</ParticipantIndex><Peers><Peer address="127.0.0.1"/>'
        discovery += "</Peers>"
    return (
        f'<CycloneDDS><Domain id="any"><General>{general}</General>'
        f"<Discovery>{discovery}</Discovery></Domain></CycloneDDS>"
    )


def _join(interface: str, domain_id: int) -> Any:
    """A process has each domain once. It stays open, so Cyclone never makes a default one."""
    if not 0 <= domain_id <= _LAST_DOMAIN:
        raise InputError(f"the domain is {domain_id}; give a number from 0 to {_LAST_DOMAIN}")
    interface = system_name(interface)
    joined: Any = _open.get(domain_id)
    if joined is None:
        try:
            joined = _open[domain_id] = domain.Domain(domain_id, configuration(interface))
        except core.DDSException as error:
            raise InputError(
                f"DDS domain {domain_id} cannot be opened on {interface} ({error}); check that the "
                "interface is up, and that this process has not opened that domain already"
            ) from None
        joined.interface = interface
    if joined.interface != interface:
        raise InputError(f"DDS domain {domain_id} is open on {joined.interface}; use another one")
    return joined


def _idl_type(family: str, layout: np.dtype) -> Any:
    if layout.shape:
        return types.array[_idl_type(family, layout.base), layout.shape[0]]  # type: ignore[misc]
    if not layout.names:
        return getattr(types, _NUMBERS[layout.str[1:]])
    name = dict[str, str](layout.metadata or ())["name"]
    fields = {field: _idl_type(family, layout[field]) for field in layout.names}
    struct = idl.make_idl_struct(name, f"unitree_{family}.msg.dds_.{name}", fields)
    return final(autoid("sequential")(struct))


@functools.cache
def _raw_type(family: str, layout: np.dtype) -> Any:
    """The topic's type, whose samples hold their bytes as `data`.

    Cyclone's own conversion, field by field in Python, would take much of a cycle.
    """
    struct = _idl_type(family, layout)

    def deserialize(data: bytes, *_: object, **__: object) -> Any:
        if data[:2] != b"\x00\x01":  # any other encoding takes the slow way
            data = struct.__idl__.serialize(
                struct.__idl__.deserialize(data),
                endianness=idl.Endianness.Little,
                use_version_2=False,
            )
        sample = struct.__new__(struct)
        sample.data = data
        return sample

    struct.serialize = lambda sample, **_: sample.data
    struct.deserialize = staticmethod(deserialize)
    return struct


class Bus:
    """One participant. It does not hear what it writes itself."""

    def __init__(self, family: Family, interface: str, domain_id: int) -> None:
        self._domain = _join(interface, domain_id)
        self._participant = domain.DomainParticipant(domain_id)
        layouts = {STATE: family.state, COMMAND: family.command, BATTERY: family.battery}
        self._topics = {
            name: topic.Topic(self._participant, name, _raw_type(family.name, layout))
            for name, layout in layouts.items()
            if layout is not None
        }

    def reader(self, name: str) -> Reader:
        return Reader(self, self._topics[name])

    def writer(self, name: str) -> Writer:
        return Writer(self, self._topics[name])


class Reader:
    def __init__(self, bus: Bus, source: Any) -> None:
        policy = core.Policy
        qos = core.Qos(policy.History.KeepLast(DEPTH), policy.IgnoreLocal.Participant)
        self._bus, self._reader = bus, sub.DataReader(bus._participant, source, qos)
        anything = core.SampleState.Any | core.ViewState.Any | core.InstanceState.Any
        self._arrived = core.ReadCondition(self._reader, anything)
        self._waiting = core.WaitSet(bus._participant)
        self._waiting.attach(self._arrived)

    def take(self, wait: float = 0.0) -> list[tuple[bytes, float]]:
        """The unread messages, each with its sender's `time.time()`. It waits for one, `wait` s."""
        if wait > 0:
            self._waiting.wait(int(wait * 1e9))
        return [
            (sample.data, sample.sample_info.source_timestamp * 1e-9)
            for sample in self._reader.take(DEPTH)
            if sample.sample_info.valid_data
        ]


class Writer:
    """Reliable, which suits every reader. It keeps one message, so it never waits."""

    def __init__(self, bus: Bus, target: Any) -> None:
        policy = core.Policy
        xcdr1 = policy.DataRepresentation(use_cdrv0_representation=True)
        qos = core.Qos(policy.History.KeepLast(1), xcdr1)
        self._bus, self._writer = bus, pub.DataWriter(bus._participant, target, qos)
        self._sample = target.data_type.__new__(target.data_type)

    def write(self, data: bytes) -> None:
        self._sample.data = data
        self._writer.write(self._sample)
