"""What a headset needs of the state: where to look from, and what the person is driving."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from pydrake.math import RotationMatrix

from seiko_drake.control.signals.desired import Desired
from seiko_drake.control.signals.status import Phase, Status
from seiko_drake.operator.human.mapping import Mapping
from seiko_drake.operator.live.page.approach import holds

_USUAL_EYES = 1.62  # m above the floor
_FELT = 0.02  # robot weights on a free hand, above the noise of their estimate


def headset_state(mapping: Mapping, memory: np.void, status: Status) -> dict[str, Any]:
    anatomy, (*base, yaw) = mapping.anatomy, status.walking["base"][0].tolist()
    names = [effector.name for effector in anatomy.robot.effectors]
    if (e := anatomy.chest) is None:
        eye = base + RotationMatrix.MakeZRotation(yaw) @ (
            anatomy.eye - anatomy.robot.q_nominal[4:7]
        )
    else:
        offset = (anatomy.eye - anatomy.positions[e]) @ anatomy.rotations[e]
        eye = status.effectors["position"][e] + status.effectors["rotation"][e] @ offset
    room_yaw = math.remainder(memory["legs"]["goal"][2] - memory["body"]["yaw"], math.tau)
    return {
        "eye": eye.round(4).tolist(),
        "yaw_deg": round(math.degrees(yaw), 2),
        "scale": round(mapping.scale(_USUAL_EYES), 3),
        "room_yaw_deg": round(math.degrees(room_yaw), 2) if memory["body"]["known"] else None,
        "hands": {("left", "right")[k]: names[arm.effector] for k, arm in anatomy.arms.items()},
        "following": [names[e] for e in mapping.driven(memory)],
    }


def is_touching(e: int, status: Status, desired: Desired) -> bool:
    """Whether the effector bears on something, feels a force, or has closed its fingers on it."""
    seen = status.effectors[e]
    felt = math.hypot(*desired.effectors["load"][e, 3:]) > _FELT * status.robot.weight
    return bool(seen["phase"] >= Phase.SETTLING.value or holds(seen) or felt)
