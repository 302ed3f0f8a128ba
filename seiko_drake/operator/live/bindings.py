"""What the keys and the gamepad mean in the operator's page."""

from __future__ import annotations

from dataclasses import dataclass

X, Y, Z, ROLL, PITCH, YAW, PUSH = range(7)

SPEEDS = (0.02, 0.05, 0.1, 0.2, 0.3)
"""m/s. Turning and pushing keep pace."""
FIRST_SPEED = 2
"""The index of the speed at the start."""
TAP = 0.096
"""s of motion for one short press of a key."""

DEAD_ZONE = 0.15
"""Share of a stick's travel. A worn stick does not come back to its centre."""
STICKS = ((1, X), (0, Y), (3, Z), (2, YAW))
"""The gamepad's axes in the standard mapping, where up and left are negative."""

FORWARD, SIDEWAYS, TURNING = range(3)
WALK_PACE = (3.0, 1.5, 300.0)
"""The walk's m/s and °/s along those axes, for each m/s of `SPEEDS`. The gait limits them."""
WALK_STICKS = ((1, FORWARD), (0, TURNING))
"""What the left stick does instead, once it has been told to walk."""


@dataclass(frozen=True)
class Binding:
    """A button, its key and its gamepad button. It either does an `action` or drives an `axis`."""

    key: str
    code: str
    label: str
    pad: int | None = None
    action: str = ""
    axis: int = 0
    sign: int = 0
    walks: bool = False


BINDINGS = (
    Binding("Space", "Space", "stop", 1, "stop"),
    Binding("W", "KeyW", "forward (+x)", axis=X, sign=1),
    Binding("S", "KeyS", "back (-x)", axis=X, sign=-1),
    Binding("A", "KeyA", "left (+y)", axis=Y, sign=1),
    Binding("D", "KeyD", "right (-y)", axis=Y, sign=-1),
    Binding("E", "KeyE", "up (+z)", axis=Z, sign=1),
    Binding("Q", "KeyQ", "down (-z)", axis=Z, sign=-1),
    Binding("C", "KeyC", "add the contact", 0, "add"),
    Binding("T", "KeyT", "add it on touch", 3, "on_touch"),
    Binding("R", "KeyR", "remove the contact", 2, "remove"),
    Binding("0", "Digit0", "grip or hold, or let go", action="grip"),
    Binding("X", "KeyX", "push harder", 7, axis=PUSH, sign=1),
    Binding("Z", "KeyZ", "push softer", 6, axis=PUSH, sign=-1),
    Binding("U", "KeyU", "roll left", 14, axis=ROLL, sign=-1),
    Binding("O", "KeyO", "roll right", 15, axis=ROLL, sign=1),
    Binding("I", "KeyI", "pitch up", 12, axis=PITCH, sign=-1),
    Binding("K", "KeyK", "pitch down", 13, axis=PITCH, sign=1),
    Binding("J", "KeyJ", "yaw left", axis=YAW, sign=1),
    Binding("L", "KeyL", "yaw right", axis=YAW, sign=-1),
    Binding("F", "KeyF", "faster", 5, "faster"),
    Binding("V", "KeyV", "slower", 4, "slower"),
    Binding("B", "KeyB", "hands follow the body", 10, "release"),
    Binding("H", "KeyH", "go home", 9, "home"),
    Binding("N", "KeyN", "next effector", 8, "next"),
    Binding("↑", "ArrowUp", "walk forward", axis=FORWARD, sign=1, walks=True),
    Binding("↓", "ArrowDown", "walk back", axis=FORWARD, sign=-1, walks=True),
    Binding("←", "ArrowLeft", "turn left", axis=TURNING, sign=1, walks=True),
    Binding("→", "ArrowRight", "turn right", axis=TURNING, sign=-1, walks=True),
    Binding(",", "Comma", "walk left", axis=SIDEWAYS, sign=1, walks=True),
    Binding(".", "Period", "walk right", axis=SIDEWAYS, sign=-1, walks=True),
    Binding("M", "KeyM", "the left stick walks, or no longer", 11, "stick"),
    Binding("G", "KeyG", "hide or show the ghost", action="ghost"),
    Binding("Y", "KeyY", "start or keep a take; hold to discard it", 16, "take"),
    Binding("P", "KeyP", "next camera", action="camera"),
    Binding("?", "Slash", "help", action="help"),
)
