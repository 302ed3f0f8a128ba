"""The layouts of Unitree's messages, and their checksum.

The names, types and order of the fields are those of unitreerobotics/unitree_sdk2_python.
"""

from __future__ import annotations

import zlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

STATE, COMMAND, BATTERY = "rt/lowstate", "rt/lowcmd", "rt/lf/bmsstate"

_XCDR1_LITTLE_ENDIAN = b"\x00\x01\x00\x00"
_REVERSED_BITS = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


def _struct(name: str, **fields: Any) -> np.dtype:
    """A C struct, which remembers its name."""
    return np.dtype(list(fields.items()), align=True, metadata={"name": name})


class Family(NamedTuple):
    """The messages of one kind of robot."""

    name: str
    state: np.dtype
    command: np.dtype
    header: dict[str, Any]
    """The fields that are the same in every message."""
    battery: np.dtype | None = None
    """None if the state holds it."""

    @property
    def slots(self) -> int:
        return self.command["motor_cmd"].shape[0]


_IMU = {"quaternion": "4<f4", "gyroscope": "3<f4", "accelerometer": "3<f4", "rpy": "3<f4"}
_MOTOR_STATE = {"mode": "u1", **dict.fromkeys(("q", "dq", "ddq", "tau_est"), "<f4")}
_MOTOR_COMMAND = {"mode": "u1", **dict.fromkeys(("q", "dq", "tau", "kp", "kd"), "<f4")}


def _go() -> Family:
    start = {"head": "2u1", "level_flag": "u1", "frame_reserve": "u1"}
    start |= {"sn": "2<u4", "version": "2<u4", "bandwidth": "<u2"}
    raw = dict.fromkeys(("q_raw", "dq_raw", "ddq_raw"), "<f4")
    motor = _struct(
        "MotorState_", **_MOTOR_STATE, **raw, temperature="u1", lost="<u4", reserve="2<u4"
    )
    battery = _struct(
        "BmsState_",
        **dict.fromkeys(("version_high", "version_low", "status", "soc"), "u1"),
        current="<i4",
        cycle="<u2",
        bq_ntc="2u1",
        mcu_ntc="2u1",
        cell_vol="15<u2",
    )
    state = _struct(
        "LowState_",
        **start,
        imu_state=_struct("IMUState_", **_IMU, temperature="u1"),
        motor_state=(motor, 20),
        bms_state=battery,
        foot_force="4<i2",
        foot_force_est="4<i2",
        tick="<u4",
        wireless_remote="40u1",
        bit_flag="u1",
        adc_reel="<f4",
        temperature_ntc1="u1",
        temperature_ntc2="u1",
        power_v="<f4",
        power_a="<f4",
        fan_frequency="4<u2",
        reserve="<u4",
        crc="<u4",
    )
    command = _struct(
        "LowCmd_",
        **start,
        motor_cmd=(_struct("MotorCmd_", **_MOTOR_COMMAND, reserve="3<u4"), 20),
        bms_cmd=_struct("BmsCmd_", off="u1", reserve="3u1"),
        wireless_remote="40u1",
        led="12u1",
        fan="2u1",
        gpio="u1",
        reserve="<u4",
        crc="<u4",
    )
    return Family("go", state, command, {"head": (0xFE, 0xEF), "level_flag": 0xFF})


def _hg() -> Family:
    modes, end = {"mode_pr": "u1", "mode_machine": "u1"}, {"reserve": "4<u4", "crc": "<u4"}
    motor = _struct(
        "MotorState_",
        **_MOTOR_STATE,
        temperature="2<i2",
        vol="<f4",
        sensor="2<u4",
        motorstate="<u4",
        reserve="4<u4",
    )
    state = _struct(
        "LowState_",
        version="2<u4",
        **modes,
        tick="<u4",
        imu_state=_struct("IMUState_", **_IMU, temperature="<i2"),
        motor_state=(motor, 35),
        wireless_remote="40u1",
        **end,
    )
    motors = _struct("MotorCmd_", **_MOTOR_COMMAND, reserve="<u4"), 35
    command = _struct("LowCmd_", **modes, motor_cmd=motors, **end)
    battery = _struct(
        "BmsState_",
        **dict.fromkeys(("version_high", "version_low", "fn"), "u1"),
        cell_vol="40<u2",
        bmsvoltage="3<u4",
        current="<i4",
        soc="u1",
        soh="u1",
        temperature="12<i2",
        cycle="<u2",
        manufacturer_date="<u2",
        bmsstate="5<u4",
        reserve="3<u4",
    )
    header = {"mode_pr": 0}  # ankles and waist as pitch and roll
    return Family("hg", state, command, header, battery)


FAMILIES = {family.name: family for family in (_go(), _hg())}


class Message:
    """One message in its C layout. `fields[name]` is a view, with a first axis of length 1."""

    def __init__(self, layout: np.dtype, header: dict[str, Any] | None = None) -> None:
        self._bytes = np.zeros(layout.itemsize, np.uint8)
        self.fields = self._bytes.view(layout)
        self._has_checksum = "crc" in (layout.names or ())
        for name, value in (header or {}).items():
            self.fields[name] = value
        # On the wire only numbers are aligned, not the structs that hold them.
        places, end = [], 0
        for offset, size in _numbers(layout, 0):
            end += -end % size
            places += [(offset + k, end + k) for k in range(size)]
            end += size
        self._here, self._there = np.array(places).T.copy()
        self._there += len(_XCDR1_LITTLE_ENDIAN)
        self._wire = np.frombuffer(bytearray(_XCDR1_LITTLE_ENDIAN + bytes(end)), np.uint8)

    def checksum(self) -> int:
        """CRC-32/MPEG-2 of all the 32-bit words but the last, high bit first."""
        words = self._bytes[:-4].view("<u4").byteswap().tobytes()
        mirrored = zlib.crc32(words.translate(_REVERSED_BITS)) ^ 0xFFFFFFFF  # zlib's is low first
        return int.from_bytes(mirrored.to_bytes(4, "little").translate(_REVERSED_BITS), "big")

    def encode(self) -> bytes:
        """Fills in the checksum, if the message has one, and returns it as XCDR1."""
        if self._has_checksum:
            self.fields["crc"] = self.checksum()
        self._wire[self._there] = self._bytes[self._here]
        return self._wire.tobytes()

    def decode(self, data: bytes) -> None:
        """`data` is little-endian XCDR1."""
        self._bytes[self._here] = np.frombuffer(data, np.uint8)[self._there]


def _numbers(layout: np.dtype, offset: int) -> Iterator[tuple[int, int]]:
    """The offset and the size of each number, in order."""
    if layout.fields:
        for field, start, *_ in layout.fields.values():
            yield from _numbers(field, offset + start)
    elif layout.shape:
        for k in range(layout.shape[0]):
            yield from _numbers(layout.base, offset + k * layout.base.itemsize)
    else:
        yield offset, layout.itemsize
