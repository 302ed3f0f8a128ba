"""What a state message says, in the description's order of joints."""

from __future__ import annotations

import numpy as np

from seiko_drake.hardware.reading import Vitals
from seiko_drake.hardware.unitree.messages import Message
from seiko_drake.hardware.unitree.motors import MotorMap

# Bits of bytes 2 and 3 of `wireless_remote`. The vendor's controllers go passive on these.
PASSIVE_BUTTONS = {"L2+B": 1 << 5 | 1 << 9, "Select": 1 << 3}
_HOTTEST = 155  # °C. In `go`'s unsigned byte, more stands for a temperature below 0


class State:
    """The message that was decoded last. Its views are made once, as each costs microseconds."""

    def __init__(self, motor_map: MotorMap) -> None:
        family, self._slots = motor_map.family, motor_map.slots
        self._message = Message(family.state)
        fields = self._message.fields
        motors, imu = fields["motor_state"][0], fields["imu_state"][0]
        self._joints = [motors[name] for name in ("q", "dq", "tau_est")]
        self._imu = [imu[name] for name in ("quaternion", "gyroscope", "accelerometer")]
        self._tick, self._crc = fields["tick"], fields["crc"]
        self._buttons = fields["wireless_remote"][0, 2:4].view("<u2")
        self._temperatures = motors["temperature"].reshape(family.slots, -1).T
        hg = family.name == "hg"
        self._errors = motors["motorstate"] if hg else motors["reserve"][:, 0]
        self._variant = fields["mode_machine"] if hg else None
        self._battery = None if hg else fields["bms_state"][0]
        self.decode = self._message.decode

    @property
    def tick(self) -> int:
        return self._tick.item()

    @property
    def variant(self) -> int | None:
        """`mode_machine`, if the family has it."""
        return None if self._variant is None else self._variant.item()

    @property
    def signed(self) -> bool:
        """The vendor's simulators send no checksum."""
        return bool(self._crc.item())

    def intact(self) -> bool:
        return self._crc.item() == self._message.checksum()

    def passive_buttons(self) -> str:
        """Those of the remote's that are down and ask for damping, or ""."""
        down = self._buttons.item()
        return next((name for name, bits in PASSIVE_BUTTONS.items() if down & bits == bits), "")

    def sensors(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """`joint_state`, `imu` and `joint_torque`."""
        joints = np.array(self._joints, float).take(self._slots, axis=1)
        return joints[:2].ravel(), np.concatenate(self._imu, dtype=float), joints[2]

    def vitals(self, charge: int | None) -> Vitals:
        """`charge` is what is known of the battery so far."""
        degrees = self._temperatures[:, self._slots].astype(int)
        if self._battery is not None:
            degrees[degrees > _HOTTEST] -= 256
            charge = charge_of(self._battery, charge)
        return Vitals(degrees, self._errors[self._slots], charge)


def charge_of(battery: np.void, before: int | None) -> int | None:
    """%. A simulator leaves the battery's fields at 0, which is no report."""
    return int(battery["soc"]) if battery["soc"] or battery["cell_vol"].any() else before
