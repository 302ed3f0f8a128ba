"""`seiko-drake check`."""

from __future__ import annotations

import argparse

from seiko_drake.cli.main import DONE, FAILED

_MOST_SHOWN = 4  # joints, for each kind of margin


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("robot", metavar="ROBOT", help="a shipped name, or a YAML description")
    parser.add_argument("--all", action="store_true", help="show the margins of every joint")


def run(args: argparse.Namespace) -> int:
    from seiko_drake.control.body.standing import assess
    from seiko_drake.robot import load_robot

    robot = load_robot(args.robot)
    standing = assess(robot)
    n = len(robot.joints)
    print(f"{robot.name}: {robot.mass:.2f} kg, centre of mass {robot.height:.3f} m high")
    print(f"{n + 6} DoF: the floating base and {n} joints ({len(robot.locked_joints)} are locked)")
    for effector in robot.effectors:
        state = ", in contact" if effector.in_contact else ""
        print(f"  {effector.name}: {effector.kind} on {effector.body}{state}")
    for kind, title in (
        ("contact", "Contacts: load to spare"),
        ("torque", "Torque to spare"),
        ("joint", "Distance to the joint's nearer limit"),
    ):
        margins = [margin for margin in standing.margins if margin.kind == kind]
        if kind != "contact":
            margins.sort(key=lambda margin: margin.value)
            if not args.all and len(margins) > _MOST_SHOWN:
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
