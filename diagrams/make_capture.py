"""Writes a small BVH take of an invented person, from a few key poses.

    python make_capture.py take.bvh wave bow walk

The file is as most exporters write theirs: centimetres, y up, z forward.
"""

import sys

import numpy as np
from scipy.interpolate import PchipInterpolator

THIGH, SHIN, ANKLE = 43, 42, 8
# Each move is key poses: the time, and what differs from standing. `ahead` and `aside` are speeds
# in cm/s, `turn` is in °/s, `air` and `knees` are cm up and down, and the rest are degrees.
ARMS = {"left_out": 10, "right_out": 10, "left_elbow": 20, "right_elbow": 20}
RAISED = {"right_lift": 55, "right_out": 35, "right_elbow": 85}
POINTING = {"left_lift": 75, "left_elbow": 20}
CARRYING = {"left_elbow": 60, "right_elbow": 60, "ahead": 45}
STAR = {"left_out": 160, "right_out": 160, "legs_out": 35, "aside": 120}
MOVES = {
    "wave": [
        *((0.9 + 0.4 * k, RAISED | {"right_twist": 25 * (-1) ** k}) for k in range(5)),
        (3.4, {}),
    ],
    "point": [(1, POINTING), (2, POINTING | {"left_out": 50, "left_lift": 50}), (3, {})],
    "bow": [(1.3, {"bow": 40, "left_lift": 30, "right_lift": 30}), (2.6, {})],
    "crouch": [(1.5, {"knees": 25, "bow": 20, "left_lift": 45, "right_lift": 45}), (3, {})],
    "walk": [(0.7, CARRYING), (2, CARRYING | {"turn": 40}), (3.5, CARRYING), (4.2, {})],
    "jump": [
        (0.5, {"knees": 30, "bow": 35, "left_lift": -50, "right_lift": -50}),
        (0.9, {"air": 45, "ahead": 250, "left_lift": 170, "right_lift": 170}),
        (1.3, {"knees": 35, "bow": 40, "left_lift": 60, "right_lift": 60}),
        (1.8, {}),
    ],
    "cartwheel": [(0.5, STAR), (1.2, STAR | {"roll": -180, "air": 15}), (1.9, {"roll": -360})],
}


def joint(name, offset, *children, end=None):
    lines = [f"JOINT {name}", "{", "OFFSET {} {} {}".format(*offset)]
    lines += ["CHANNELS 3 Zrotation Xrotation Yrotation", *(line for c in children for line in c)]
    return [*lines, *(["End Site", "{", "OFFSET {} {} {}".format(*end), "}"] if end else []), "}"]


def hierarchy():
    arms, legs = [], []
    for side, x in (("Left", 1), ("Right", -1)):
        hand = joint(f"{side}Hand", (0, -26, 0), end=(0, -17, 0))
        arms += [joint(f"{side}Arm", (18 * x, 40, 0), joint(f"{side}ForeArm", (0, -29, 0), hand))]
        foot = joint(f"{side}Foot", (0, -SHIN, 0), end=(0, -ANKLE, 17))
        legs += [joint(f"{side}UpLeg", (9 * x, 0, 0), joint(f"{side}Leg", (0, -THIGH, 0), foot))]
    spine = joint("Spine", (0, 10, 0), joint("Head", (0, 55, 0), end=(0, 17, 0)), *arms)
    root = "CHANNELS 6 Xposition Yposition Zposition Yrotation Xrotation Zrotation"
    return ["HIERARCHY", "ROOT Hips", "{", "OFFSET 0 0 0", root, *spine, *legs[0], *legs[1], "}"]


def curves(moves, rate):
    """Each quantity of the key poses, at every frame."""
    times, poses = [0.0, 0.3], [ARMS, ARMS]
    for move in moves:
        start, rolled = times[-1], poses[-1].get("roll", 0)
        for t, pose in MOVES[move]:
            times.append(start + t)
            poses.append(ARMS | pose | {"roll": rolled + pose.get("roll", 0)})
    t = np.arange(0, times[-1] + 1e-9, 1 / rate)
    return t, lambda key: PchipInterpolator(times, [pose.get(key, 0) for pose in poses])(t)


def take(*moves, rate=30):
    """The text of a BVH file in which the person makes these `MOVES`, one after another."""
    t, of = curves(moves, rate)
    zero, heading = 0 * t, np.cumsum(of("turn")) / rate
    velocity = (of("ahead") + 1j * of("aside")) * np.exp(1j * np.radians(heading))
    back = 0.2 * of("bow")  # the legs lean back, to keep the balance
    place = np.cumsum(velocity) / rate
    place -= (THIGH + SHIN) * np.sin(np.radians(back)) * np.exp(1j * np.radians(heading))
    stride = np.minimum(0.3 * of("ahead"), 25) * np.sin(2 * np.pi * 0.8 * t)
    bend = np.degrees(np.arccos(0.995 - of("knees") / (THIGH + SHIN)))
    height = ANKLE + (THIGH + SHIN) * np.cos(np.radians([bend, back, stride])).prod(axis=0)
    columns = [place.imag, height + of("air"), place.real, heading, of("bow"), of("roll")]
    columns += [zero] * 6  # the spine and the head
    for side, x in (("left", 1), ("right", -1)):
        lift = of(f"{side}_lift") - x * stride
        columns += [x * of(f"{side}_out"), -lift, x * of(f"{side}_twist")]
        columns += [zero, -of(f"{side}_elbow"), zero, zero, zero, zero]
    for x in (1, -1):
        columns += [x * of("legs_out"), -of("bow") - back - bend - x * stride, zero]
        columns += [zero, 2 * bend, zero, zero, back - bend, zero]
    frames = [" ".join(f"{x:g}" for x in row) for row in np.round(columns, 1).T + 0.0]
    header = ["MOTION", f"Frames: {len(t)}", f"Frame Time: {1 / rate:.6f}"]
    return "\n".join([*hierarchy(), *header, *frames, ""])


if __name__ == "__main__":
    if len(sys.argv) < 3 or not set(sys.argv[2:]) <= set(MOVES):
        sys.exit(f"Usage: make_capture.py FILE.bvh MOVE...\nThe moves: {', '.join(MOVES)}")
    with open(sys.argv[1], "w") as file:
        file.write(take(*sys.argv[2:]))
