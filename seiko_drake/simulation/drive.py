"""Driving a simulated robot from the browser, in step with the clock."""

from __future__ import annotations

import dataclasses
import functools
import gc
import math
import os
import random
import time
from collections.abc import Callable
from typing import Any, Self

from pydrake.systems.framework import DiagramBuilder

from seiko_drake.control.signals.status import Status
from seiko_drake.control.signals.walk import Gait
from seiko_drake.errors import InputError, SeikoError
from seiko_drake.files import read_yaml, unknown_name
from seiko_drake.log.file import Log
from seiko_drake.log.takes import TakeButtons
from seiko_drake.operator.human.anatomy import anatomy_of
from seiko_drake.operator.live.messages import print_now
from seiko_drake.operator.live.page.cameras import offer_cameras
from seiko_drake.operator.live.page.page import OperatorPage
from seiko_drake.operator.live.page.teleop import PageTeleop
from seiko_drake.operator.live.record import CommandRecorder
from seiko_drake.operator.live.record_file import RecordingFile
from seiko_drake.robot import shipped_robots
from seiko_drake.robot.model_file.vendor import is_model_file
from seiko_drake.scenario.file import load_scenario, scenario_from_data, shipped_scenarios
from seiko_drake.scenario.model import MAX_DURATION, Scenario
from seiko_drake.simulation.diagram import Parts
from seiko_drake.simulation.run import Simulation
from seiko_drake.simulation.warm_up import warm_up
from seiko_drake.view.system import SceneView

END_BUTTON, RESTART_BUTTON = "end the drive", "start again"

_QUIT_BUTTON = "quit"
_MOST_DEBT = 0.1  # s: a longer delay is given up, or the robot would race to make it good
_FIRST_TICKS = 0.08  # s, by when the page has a picture and a state
_RECORDING_PERIOD = 0.5  # s between two updates of the recording's file
_SCRIPT_KEYS = ("about", "commands", "goal", "duration", "may_be_refused")


def load_stage(robot_or_scenario: str | os.PathLike[str]) -> Scenario:
    """A scenario, or a robot on the bare floor. Either is a shipped name or a path."""
    text = os.fspath(robot_or_scenario)
    path = os.path.expanduser(text)
    if text in shipped_robots():
        return scenario_from_data({"robot": text}, text)
    if text not in shipped_scenarios():
        stem, suffix = os.path.splitext(os.path.basename(path))
        if not suffix and os.sep not in text and not os.path.isfile(path):
            names = shipped_robots() + shipped_scenarios()
            raise InputError(f"{unknown_name('robot or scenario', text, names)}; or give a path")
        if is_model_file(path) or _describes_robot(path):
            address = text if "://" in text else os.path.abspath(path)
            return scenario_from_data({"robot": address}, stem)
    return load_scenario(text)


def with_chest(stage: Scenario) -> Scenario:
    """With a free effector on a humanoid's trunk, by which it follows a person's bow."""
    if not (chest := anatomy_of(stage.robot).chest_effector()):
        return stage
    effectors = (stage.data.get("effectors") or {}) | chest
    return scenario_from_data(stage.data | {"effectors": effectors}, stage.name)


def _describes_robot(path: str) -> bool:
    content = read_yaml(path).value
    return isinstance(content, dict) and ("urdf" in content or "model" in content)


class Drive:
    """A simulation whose operator is at a browser.

    Args:
        stage: a `Scenario`, or a robot or a scenario by name or path. A scenario gives its
            terrain, settings and imperfections, but not its commands, goal or duration.
            By name or path, a humanoid also gets the free effector `chest`.
        page: where the operator is.
        log: whether to keep every tick. Without it, memory stays flat.
        record: whether to keep what is driven, for `recording`.
        say: gets each message that the page shows.

    `log` and `record` may be paths. Those files are written as the drive goes, and completed at
    the end of a `with` block. If one cannot be written, the drive ends with a `SeikoError`.
    """

    def __init__(
        self,
        stage: Scenario | str | os.PathLike[str],
        page: OperatorPage,
        *,
        log: bool | str | os.PathLike[str] = False,
        record: bool | str | os.PathLike[str] = False,
        say: Callable[[str], object] = print_now,
    ) -> None:
        if not isinstance(page, OperatorPage):
            raise InputError(
                f"Drive needs an OperatorPage, not a {type(page).__name__}; "
                "make one with OperatorPage(), and open its url"
            )
        stage = stage if isinstance(stage, Scenario) else with_chest(load_stage(stage))
        data = {key: value for key, value in stage.data.items() if key not in _SCRIPT_KEYS}
        stage = dataclasses.replace(stage, commands=(), goals=(), duration=None, data=data)
        robot, settings, terrain = stage.robot, stage.settings, stage.terrain
        self._page, self._say = page, say
        self.teleop = PageTeleop(robot, page, settings, terrain=terrain, say=say)
        page.add_button(END_BUTTON, confirm="End the drive? It cannot be taken up again.")
        page.set_ending("")
        self._ending = "The drive has ended."
        files = {"Log": log, "Recording": record}
        self.files = {what: os.fspath(f) for what, f in files.items() if f and f is not True}
        """The paths that it writes, by what they hold."""
        view = SceneView(
            robot, page.meshcat, settings, terrain=stage.true_terrain, props=stage.props.drawing
        )
        view.scene.look_at(stage.q_start[4:7])
        self.simulation = Simulation(
            stage, teleop=self.teleop, log=log, extend=functools.partial(_connect, view)
        )
        offer_cameras(page, view.scene, stage.cameras)
        self._takes = TakeButtons(page, self.simulation._keeper, say)
        self._scenes: list[float] = []  # how long each lasted, of those that a take has ended
        self._context = self.teleop.GetMyContextFromRoot(self.simulation.simulator.get_context())
        self._recorder = CommandRecorder(robot, self.teleop.period) if record else None
        self._world = {"about": "Recorded by seiko-drake teleop.", **stage.data}
        self._file = None
        if record and isinstance(record, str | os.PathLike):
            self._file = RecordingFile(record, self._world)
        self._frames = 0
        self._paced = self._wall = self._busy = 0.0
        warm_up()
        # The first ticks load the controllers. They are over before any clock starts.
        while self.simulation.time < _FIRST_TICKS and not self.simulation.fell:
            self.step()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: Any) -> None:
        """Completes each file, whatever has happened to the drive or to the other file."""
        # A failed start leaves an earlier recording alone.
        began = error[0] is None or self._time >= _RECORDING_PERIOD
        try:
            if began and self._file is not None and self._recorder is not None:
                self._file.wait()
                self._file.update(self._recorder, self._recorded)
                self._file.wait()
        finally:
            self.simulation.__exit__(*error)
        if self._file is not None and self._file.failure:
            raise SeikoError(self._file.failure)
        if error[0] is None:
            self._page.set_ending(self._ending, self.files)

    @property
    def realtime_rate(self) -> float:
        """Simulated seconds for each second of `run`. 1 means that it kept up."""
        return self._paced / self._wall if self._wall else math.nan

    @property
    def cpu_share(self) -> float:
        """The share of one core that this process used during `run`."""
        return self._busy / self._wall if self._wall else math.nan

    @property
    def _time(self) -> float:
        return sum(self._scenes) + self.simulation.time

    @property
    def _recorded(self) -> float:
        """A scenario cannot hold a reset, so the recording is of the first scene."""
        return round(self._scenes[0] if self._scenes else self.simulation.time, 6)

    def _reset(self) -> None:
        if self._recorder is not None and not self._scenes:
            self._say("The recording ends here, since the scene is reset. The log goes on.")
        self._scenes.append(self.simulation.time)
        self.simulation.reset(random.getrandbits(32))
        self._page._forget_orders()
        self._frames = 0

    def step(self) -> None:
        """Simulates one frame of input, `teleop.period` long, without waiting for the clock."""
        period = self.teleop.period
        if self._takes.poll(self.simulation.time):
            self._reset()
        self.simulation.advance_to((self._frames + 1) * period)
        if self._recorder is not None and not self._scenes:
            command = self.teleop.get_output_port().Eval(self._context)
            status = Status(
                self.simulation.scenario.robot,
                self.teleop.GetInputPort("status").Eval(self._context),
            )
            self._recorder.add(self._frames * period, command, status.gait != Gait.STANDING)
        self._frames += 1
        due = self._frames % math.ceil(_RECORDING_PERIOD / period) == 0
        if due and self._file is not None and self._recorder is not None:
            if self._file.failure:
                raise SeikoError(self._file.failure)
            self._file.update(self._recorder, self._recorded)

    def run(self, seconds: float = math.inf, until: Callable[[], bool] = bool) -> Log:
        """Keeps to the clock for `seconds`, until the page's end button, a fall, or `until()`.

        A drive that is recorded also ends at the longest duration of a scenario.
        """
        simulation, period, page = self.simulation, self.teleop.period, self._page
        end = self._time + seconds
        if self._recorder is not None:
            end = min(end, MAX_DURATION - period)
        clicks = page.clicks(END_BUTTON)
        page.set_ending("")
        # A full collection goes through all that is loaded, and no order is read meanwhile.
        if thaw := not gc.get_freeze_count():
            gc.freeze()
        first, busy = self._time, time.process_time()
        started = due = time.perf_counter()
        try:
            while self._time < end - 1e-9 and not simulation.fell and not until():
                if page.clicks(END_BUTTON) > clicks:
                    break
                self.step()
                now = time.perf_counter()
                due = max(due + period, now - _MOST_DEBT)
                if due > now:
                    time.sleep(due - now)
        except SeikoError as error:
            self._ending = f"The drive has ended: {error}"
            raise
        finally:
            if thaw:
                gc.unfreeze()
            self._paced += self._time - first
            self._wall += time.perf_counter() - started
            self._busy += time.process_time() - busy
            page.set_ending(self._ending)
        log = simulation.finish()
        if simulation.fell:
            self._ending = f"The robot fell {log.summary.fall}."
            page._channel.end("the robot has fallen")
            page.set_ending(self._ending)
        return log

    def offer_restart(self, until: Callable[[], bool] = bool) -> bool:
        """After `run`, whether the operator asks for a new drive.

        It waits for the answer until `until()`, but only while a page with the token is open.
        """
        if self._page._pages and not until():
            self._say("The page offers to start again. Ctrl-C here ends.")
        return self._page._choose((RESTART_BUTTON, _QUIT_BUTTON), until) == RESTART_BUTTON

    def recording(self) -> dict[str, Any]:
        """A scenario's content that replays the drive so far. `save_scenario` writes it."""
        if self._recorder is None:
            raise InputError("nothing was recorded; make the Drive with record=True")
        end = self._recorded
        return self._world | {"duration": end, "commands": self._recorder.commands(end)}


def _connect(view: SceneView, builder: DiagramBuilder, parts: Parts) -> None:
    builder.AddNamedSystem("view", view)
    for name, port in (
        ("state", parts.plant.get_state_output_port(parts.model)),
        ("contact_wrenches", parts.sensor.GetOutputPort("contact_wrenches")),
        ("command", parts.command),
        ("desired", parts.stack.GetOutputPort("desired")),
        ("status", parts.stack.GetOutputPort("status")),
        ("object_poses", parts.object_poses),
        ("finger_state", parts.finger_state),
    ):
        if port is not None:
            builder.Connect(port, view.GetInputPort(name))
    builder.Connect(parts.stack.GetOutputPort("desired"), parts.teleop.GetInputPort("desired"))
