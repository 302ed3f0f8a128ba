"""The CPU time of `connect`'s dearest cycle, for each thing that can happen to its link.

    python benchmarks/link_orders.py [--robot g1]

The loop and a simulated robot take turns in one thread, on loopback, so no clock is involved.
"""

from __future__ import annotations

import argparse
import gc
import socket
import time

import numpy as np

from seiko_drake import UnitreeLink, scenario_from_data
from seiko_drake.hardware.balance import at_cycle_rate
from seiko_drake.hardware.console.pipe import Pipe
from seiko_drake.hardware.loop import ControlLoop
from seiko_drake.hardware.simulated import SimulatedRobot
from seiko_drake.hardware.unitree.server import RobotEnd
from seiko_drake.simulation.warm_up import load_kernels


class Bench:
    def __init__(self, name: str, domain: int) -> None:
        self._scenario, self._domain = at_cycle_rate(scenario_from_data({"robot": name})), domain
        self.console, theirs = map(Pipe, socket.socketpair())
        self.link = UnitreeLink(self._scenario.robot, domain=domain, timeout=60)
        self.loop = ControlLoop(self._scenario, self.link, theirs, scripted=False)
        self.switch_on()

    def switch_on(self) -> None:
        """A new robot, which DDS has yet to discover."""
        self.robot = SimulatedRobot(self._scenario)
        self._end = RobotEnd(self._scenario.robot, "lo", self._domain, print)
        gc.collect()
        gc.freeze()  # as the loop does

    def cycle(self, *, heard: bool = True, operator: bool = True) -> float:
        if heard:
            self._end.publish(self.robot.read(), 2 * self.robot.cycles)
        if operator and not self.robot.cycles % 5:
            balance = self.loop.balance
            self.console.send("operator", balance.restarts, balance.command.vector, False)
        spent = 0.0
        while not spent or self.link.behind:
            began = time.thread_time()
            self.loop.cycle()
            spent = max(spent, time.thread_time() - began)
        if (command := self._end.take()) is not None and self.loop.supervisor.engaged:
            self.robot.command(command)  # in damping, its last command stands in for a gantry
        self.robot.advance()
        self.console.receive()
        return spent

    def measure(self, what: str, order: str = "", cycles: int = 200, **flags: bool) -> None:
        if order:
            self.console.send(order)
        spent = 1e3 * np.array([self.cycle(**flags) for _ in range(cycles)])
        mode = self.loop.supervisor.mode.name
        print(f"| {what} | {np.median(spent):.2f} | {spent.max():.2f} | {mode} |")

    def listen(self, what: str) -> None:
        self.measure(what)
        while not self.link.settled:
            self.cycle()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--robot", default="g1")
    parser.add_argument("--domain", type=int, default=98)
    args = parser.parse_args()
    load_kernels()
    bench = Bench(args.robot, args.domain)
    print("| what | median cycle, ms | dearest, ms | mode after |\n|---|--:|--:|---|")
    bench.listen("the first states")
    bench.measure("engage", "engage")
    bench.measure("balance", cycles=1000)
    bench.measure("the page goes", cycles=500, operator=False)
    bench.measure("the page is back")
    bench.measure("damp", "damp", cycles=5)
    bench.measure("engage again", "engage")
    bench.link.timeout = 0.1
    bench.measure("the robot goes", heard=False)
    bench.switch_on()
    bench.link.timeout = 60
    bench.listen("the robot is back")
    bench.measure("engage after that", "engage")


if __name__ == "__main__":
    main()
