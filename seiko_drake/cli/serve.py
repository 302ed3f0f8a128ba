"""`seiko-drake serve`."""

from __future__ import annotations

import argparse
import math
import time

from seiko_drake.cli.main import DONE
from seiko_drake.cli.outputs import deferred_interrupt
from seiko_drake.errors import InputError


def add_link_arguments(parser: argparse.ArgumentParser, duration: str) -> None:
    """Those that `connect` has too."""
    parser.add_argument("stage", metavar="ROBOT_OR_SCENARIO", help="a shipped name or a YAML file")
    purpose = "the network interface (default: lo, or lo0, on which nothing leaves this machine)"
    parser.add_argument("--interface", default="lo", help=purpose)
    purpose = "the DDS domain (default: 1, as for simulators; robots use 0)"
    parser.add_argument("--domain", type=int, default=1, help=purpose)
    parser.add_argument("--duration", type=float, default=math.inf, metavar="S", help=duration)


def check_duration(duration: float) -> None:
    if not duration > 0:
        raise InputError(f"--duration is {duration:g}; give a number of seconds above 0")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_link_arguments(parser, "end after this many simulated seconds")
    purpose = "how the robot waits for its first command (default: standing)"
    starts = ("standing", "lying", "gantry")
    parser.add_argument("--start", choices=starts, default=starts[0], help=purpose)
    purpose = "how long to wait for the answer to a state (default: 0.05; a real robot is 0)"
    parser.add_argument("--wait", type=float, default=0.05, metavar="S", help=purpose)
    purpose = "Hz of the loop that the motors close by themselves (default: 1000)"
    parser.add_argument("--servo-rate", type=int, choices=(500, 1000), default=1000, help=purpose)
    purpose = "how old the readings of that loop are (default: 0)"
    parser.add_argument("--servo-lag", type=float, default=0.0, metavar="S", help=purpose)


def run(args: argparse.Namespace) -> int:
    check_duration(args.duration)
    if not args.wait >= 0:
        raise InputError(f"--wait is {args.wait:g}; give 0 or more seconds")
    from threadpoolctl import threadpool_limits

    from seiko_drake.hardware.reading import PERIOD
    from seiko_drake.hardware.simulated import Servo, SimulatedRobot
    from seiko_drake.hardware.unitree.server import RobotEnd, Server
    from seiko_drake.operator.live.messages import print_now
    from seiko_drake.simulation.drive import load_stage

    servo, stage = Servo(args.servo_rate, args.servo_lag), load_stage(args.stage)
    end = RobotEnd(stage.robot, args.interface, args.domain, print_now)
    robot = SimulatedRobot(stage, args.start, servo)
    server, first, start = Server(robot, end, args.wait, print_now), robot.cycles, robot.q[4:7]
    with deferred_interrupt() as interrupt, threadpool_limits(limits=1, user_api="blas"):
        where = f"{args.interface}, domain {args.domain}"
        print_now(f"A simulated {stage.robot.name} is on {where}. Ctrl-C ends.")
        began = time.monotonic()
        while (t := (robot.cycles - first) * PERIOD) < args.duration and not interrupt.is_set():
            server.cycle(interrupt.is_set)
    print(f"{t:.2f} s simulated in {time.monotonic() - began:.2f} s, {server.commands} commands")
    print("The base moved by ({:.3f}, {:.3f}, {:.3f}) m".format(*(robot.q[4:7] - start)))
    for fault, count in end.rejected.items():
        print(f"Rejected {count}: {fault}")
    return DONE
