"""`seiko-drake check`."""

from __future__ import annotations

import argparse
import contextlib
import logging
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING

from seiko_drake.cli.main import BAD_INPUT, DONE, FAILED
from seiko_drake.errors import InputError

if TYPE_CHECKING:
    from seiko_drake.robot import Robot

_LEG = 1.5  # heights of the centre of mass: about the longest, for one that stands crouched
_MOST_SHOWN = 4  # joints, for each kind of margin


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "robot", metavar="ROBOT", help="a shipped name, a YAML description, or a model file"
    )
    parser.add_argument("--all", action="store_true", help="show the margins of every joint")
    parser.add_argument(
        "--view", action="store_true", help="show the posture, soles, spheres and frames in Meshcat"
    )
    parser.add_argument("--port", type=int, help="Meshcat's port (default: the first free one)")


def run(args: argparse.Namespace) -> int:
    from seiko_drake.files import Node
    from seiko_drake.robot.load import load_robot, robot_to_show
    from seiko_drake.robot.stance import refuse_effector_in_floor

    with _mends() as mends:
        robot, error = robot_to_show(args.robot) if args.view else (load_robot(args.robot), None)
    try:
        if error is None:
            refuse_effector_in_floor(robot, Node(None, args.robot, "effectors"))
    except InputError as sunk:
        error = sunk
    if error is None:
        status = _report(robot, mends, args.all)
    else:
        print(f"seiko-drake: {error}", file=sys.stderr)
        status = BAD_INPUT
    if args.view:
        _view(robot, args.port)
    return status


@contextlib.contextmanager
def _mends() -> Iterator[list[logging.LogRecord]]:
    """Gathers the small repairs of a model, which are logged below the level of a warning."""
    records: list[logging.LogRecord] = []

    def take(record: logging.LogRecord) -> bool:
        if record.levelno == logging.INFO:
            records.append(record)
        return record.levelno >= shown

    logger = logging.getLogger("seiko_drake")
    level, shown = logger.level, logger.getEffectiveLevel()
    logger.setLevel(min(logging.INFO, shown))
    logger.addFilter(take)
    try:
        yield records
    finally:
        logger.removeFilter(take)
        logger.setLevel(level)


def _view(robot: Robot, port: int | None) -> None:
    from seiko_drake.operator.live.page.viewer import Viewer
    from seiko_drake.view.posture import LEGEND, draw_posture

    with Viewer(port=port) as viewer, contextlib.suppress(EOFError, KeyboardInterrupt):
        draw_posture(viewer.meshcat, robot)
        print(f"\nOpen {viewer.url} to see it.\n{LEGEND}")
        print("Enter or Ctrl-C here ends.", flush=True)
        input()


def _report(robot: Robot, mends: list[logging.LogRecord], every_joint: bool) -> int:
    from seiko_drake.control.body.standing import assess
    from seiko_drake.robot.efforts import placeholder_efforts, spoken_effort

    standing = assess(robot)
    n, locked = len(robot.joints), len(robot.locked_joints) - len(robot.fingers)
    print(f"{robot.name}: {robot.mass:.2f} kg, centre of mass {robot.height:.3f} m high")
    print(f"{n + 6} DoF: the floating base and {n} joints ({locked} are locked)")
    for effector in robot.effectors:
        state = ", in contact" if effector.in_contact else ""
        print(f"  {effector.name}: {effector.kind} on {effector.body}{state}")
    for gripper in robot.grippers:
        count, force = len(gripper.fingers), gripper.max_force
        print(
            f"  {gripper.effector} has a gripper: {count} joint(s), at most {force:.3g} N a finger"
        )
    if spares := robot.description.get("spare_effectors"):
        print(f"  spare, until a scenario names them: {', '.join(spares)}")
    for template in dict.fromkeys(record.msg for record in mends):
        first, *others = (record for record in mends if record.msg == template)
        print(f"Note: {first.getMessage()}" + (f" (and {len(others)} more)" if others else ""))
    if rubbing := int((robot.friction > 0).sum()):
        print(f"Note: {rubbing} joints have dry friction, which the ideal simulation leaves out")
    if strong := placeholder_efforts(robot.tree, robot.weight, _LEG * robot.height):
        print(
            f"Note: {len(strong)} effort limit(s), such as {spoken_effort(strong[0])} at "
            f"{strong[0].name}, are too large for a robot of this size; give the real ones in "
            "`joint_limits`"
        )
    for kind, title in (
        ("contact", "Contacts: load to spare"),
        ("torque", "Torque to spare"),
        ("joint", "Distance to the joint's nearer limit"),
    ):
        margins = [margin for margin in standing.margins if margin.kind == kind]
        if kind != "contact":
            margins.sort(key=lambda margin: margin.value)
            if not every_joint and len(margins) > _MOST_SHOWN:
                title += f" (the least {_MOST_SHOWN}; --all shows every joint)"
                margins = margins[: max(_MOST_SHOWN, sum(margin.value < 0 for margin in margins))]
        if margins:
            print(title)
        for margin in margins:
            broken = "  BROKEN" if margin.value < -1e-6 else ""
            print(f"  {margin.name:<52}{margin.value:>10.3f} {margin.unit}{broken}")
    print("It can stand in this posture." if standing.can_stand else "It CANNOT stand like this.")
    for advice in standing.advice:
        print(f"  - {advice}")
    return DONE if standing.can_stand else FAILED
