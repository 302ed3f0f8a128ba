"""`ScriptedTeleop` against a stand-in for the stack, which obeys at once."""

import functools
import sys

import numpy as np
import pytest
from pydrake.math import RollPitchYaw

from seiko_drake.control.contact.terrain import Box, nearest_surface
from seiko_drake.control.signals.command import Command, Mode, Request
from seiko_drake.control.signals.status import Outcome, Phase, Status
from seiko_drake.operator.script import commands as script
from seiko_drake.operator.script.swing import heights
from seiko_drake.operator.script.teleop import ScriptedTeleop
from seiko_drake.robot import load_robot

PERIOD = 0.005
FOOT, HAND = 0, 2
valkyrie = functools.cache(lambda: load_robot("valkyrie"))


class Bench:
    def __init__(self, commands, terrain=(), refuse=False, reach=np.inf):
        self.terrain, self.refuse, self.reach = terrain, refuse, reach
        self.teleop = ScriptedTeleop(valkyrie(), commands, terrain=terrain, period=PERIOD)
        self.context = self.teleop.CreateDefaultContext()
        self.status, self.ticks, self.path = Status(valkyrie()), 0, []
        self.status.head["ready"] = self.status.head["at_rest"] = 1
        seen = self.status.effectors
        seen["position"] = seen["target"] = [[0, 0.1, 0], [0, -0.1, 0], [0, 0.3, 1], [0, -0.3, 1]]
        seen["rotation"], seen["phase"][:2], seen["normal_force"][:2] = (
            np.eye(3),
            Phase.CONTACT,
            600,
        )

    def advance_to(self, t):
        while self.ticks * PERIOD <= t + 1e-9:
            self.context.SetTime(self.ticks * PERIOD)
            self.teleop.get_input_port().FixValue(self.context, self.status.vector)
            self.context.SetDiscreteState(
                self.teleop.EvalUniquePeriodicDiscreteUpdate(self.context)
            )
            self.command = Command(valkyrie(), self.teleop.get_output_port().Eval(self.context))
            for asked, seen in zip(self.command.effectors, self.status.effectors, strict=True):
                self._obey(asked, seen)
            self.path.append(self.status.effectors["position"].copy())
            self.ticks += 1
        return self.command.effectors

    def _obey(self, asked, seen):
        if asked["mode"] in (Mode.POSITION, Mode.POSE) and seen["phase"] <= Phase.SEEKING:
            seen["target"] = asked["position"]
            seen["position"] = np.minimum(asked["position"], [self.reach, np.inf, np.inf])
        if asked["request_id"] != seen["request_id"]:
            seen["request_id"], seen["outcome"] = asked["request_id"], Outcome.DONE
            if self.refuse:
                seen["outcome"] = Outcome.LAST_CONTACT
            elif asked["request"] == Request.ON_TOUCH:
                seen["phase"], seen["outcome"] = Phase.SEEKING, Outcome.PENDING
            else:
                seen["phase"] = Phase.CONTACT if asked["request"] == Request.ADD else Phase.FREE
        if (
            seen["phase"] == Phase.SEEKING
            and nearest_surface(self.terrain, seen["position"])[0] <= 0
        ):
            seen["phase"], seen["outcome"] = Phase.CONTACT, Outcome.DONE

    @property
    def progress(self):
        return self.teleop.progress(self.context)


def move(**keys):
    return script.Move(effector="left_hand", **keys)


def test_nothing_is_sent_before_the_status_is_ready():
    bench = Bench([move(to=(1, 0, 0))])
    bench.status.head["ready"] = 0
    assert not bench.advance_to(0.1)["mode"].any() and not bench.progress.done


def test_commands_wait_for_the_one_before_unless_they_have_a_time():
    bench = Bench(
        [
            move(at=0.5, by=(1, 0, 0), over=1),
            script.Wait(seconds=0.5),
            move(to=(0, 0, 0), over=1),
            script.Push(at=0.2, effector="left_foot", force=100, over=1),
            script.Push(effector="left_foot", force=None),
        ]
    )
    sent = bench.advance_to(0.7)
    assert sent["position"][HAND] == pytest.approx([0.2, 0.3, 1])
    assert sent["push"][FOOT] == pytest.approx(350) and sent["push_active"][FOOT]
    assert not bench.advance_to(1.9)["push_active"][FOOT]
    assert bench.advance_to(2.5)["position"][HAND] == pytest.approx([0.5, 0.15, 0.5])
    assert not bench.progress.done
    bench.advance_to(3)
    assert bench.progress.done


def test_a_later_move_takes_over_where_the_target_is():
    bench = Bench([move(at=0, by=(1, 0, 0), over=1), move(at=0.5, by=(0, 1, 0), over=1)])
    assert bench.advance_to(2)["position"][HAND] == pytest.approx([0.5, 1.3, 1])
    assert np.abs(np.diff(bench.path, axis=0)).max() == pytest.approx(PERIOD)


def test_a_turn_goes_the_short_way_with_unit_quaternions():
    bench = Bench([move(rpy_deg=(0, 0, 170)), move(at=1, rpy_deg=(0, 0, -170), over=1)])
    assert np.linalg.norm(bench.advance_to(1.2)["quaternion"][HAND]) == pytest.approx(1)
    assert np.abs(bench.advance_to(1.5)["quaternion"][HAND]) == pytest.approx([0, 0, 0, 1])


def test_a_stop_drops_what_runs_and_a_resume_sends_no_old_target():
    commands = [move(at=0, by=(1, 0, 0), over=1), move(by=(0, 1, 0)), script.Stop(at=0.3)]
    bench = Bench([*commands, script.Stop(at=0.5, active=False)])
    bench.advance_to(0.4)
    assert bench.command.head["stop"][0]
    assert not bench.advance_to(2)["mode"].any() and not bench.command.head["stop"][0]
    assert bench.progress.done


def test_home_lasts_until_the_next_motion():
    load = script.Load(effector="left_hand", wrench=(0, 0, 0, 0, 0, -9))
    bench = Bench([script.Com(to=(0, 0, 1)), script.Home(), load, move(at=2, by=(1, 0, 0))])
    bench.advance_to(0.1)
    assert bench.command.head["com_active"][0]
    assert bench.advance_to(1.9)["load"][HAND, 5] == -9
    assert bench.command.head["home"][0] and not bench.command.head["com_active"][0]
    bench.advance_to(2)
    assert not bench.command.head["home"][0]


def test_a_step_clears_the_terrain_between_and_lays_the_sole_on_the_slope():
    hurdle = Box("hurdle", (0.02, 1, 0.2), (0.3, 0, 0.1))
    slope = Box("slope", (0.4, 1, 0.1), (0.7, 0, 0), (0, 15, 0))
    wall = Box("wall", (2, 0.1, 2), (0, 0.19, 1))
    step = script.StepTo(effector="left_foot", to=(0.7, 0.1), yaw_deg=0)
    bench = Bench([step], (hurdle, slope, wall))
    sent, path = bench.advance_to(6), np.array(bench.path)[:, FOOT]
    assert bench.progress.done and not bench.progress.refusals
    assert 0.24 < path[np.abs(path[:, 0] - 0.3) < 0.15, 2].min() < path[:, 2].max() + 1e-9 < 0.3
    assert path[-1] == pytest.approx([0.7, 0.1, 0.05 / np.cos(np.radians(15))], abs=1e-3)
    expected = RollPitchYaw(0, np.radians(15), 0).ToQuaternion().wxyz()
    assert sent["quaternion"][FOOT] == pytest.approx(expected)
    assert sent["mode"].tolist() == [Mode.HOLD, Mode.HOLD, Mode.RELEASE, Mode.RELEASE]


@pytest.mark.parametrize(("x", "mode"), [(0.3, Mode.POSITION), (-0.3, Mode.RELEASE)])
def test_a_step_lets_go_of_a_hand_that_it_would_leave_behind(x, mode):
    step = script.StepTo(effector="left_foot", to=(0.2, 0.1))
    bench = Bench([move(to=(x, 0.4, 1)), step])
    assert bench.advance_to(3)["mode"][HAND] == mode and bench.progress.done


@pytest.mark.parametrize("allowed", [False, True])
def test_a_refused_step_moves_nothing_and_the_script_goes_on(allowed):
    step = script.StepTo(effector="left_foot", to=(0.3, 0.1), may_be_refused=allowed)
    bench = Bench([step, move(by=(1, 0, 0))], refuse=True)
    sent = bench.advance_to(1)
    assert sent["mode"][FOOT] == Mode.HOLD and sent["position"][HAND, 0] == 1
    assert [(r.command, r.reason) for r in bench.progress.refusals] == [(0, "last contact")] * (
        not allowed
    )


def test_a_foothold_out_of_reach_is_not_landed_short_of():
    bench = Bench([script.StepTo(effector="left_foot", to=(1, 0.1), speed=1)], reach=0.5)
    assert bench.advance_to(3)["request"][FOOT] == Request.REMOVE
    assert "out of reach" in bench.progress.refusals[0].reason


@pytest.mark.parametrize("distance", [0.2, 0.6])
def test_on_touch_takes_the_next_move_and_gives_up_in_the_air(distance):
    wall = Box("wall", (0.2, 2, 3), (0.5, 0, 0))
    touch = script.Switch(effector="left_hand", request=Request.ON_TOUCH)
    bench = Bench([touch, move(by=(distance, 0, 0), over=1)], (wall,))
    sent = bench.advance_to(2.5)
    assert bench.progress.done and sent["mode"][HAND] == Mode.HOLD
    assert bench.path[-1][HAND, 0] == pytest.approx(min(distance, 0.4), abs=0.005)
    assert (sent["request"][HAND] == Request.CANCEL) == (distance < 0.4)
    assert bench.progress.refusal_count == (distance < 0.4)


def test_more_chains_than_slots_are_all_played():
    chain = [script.Wait(at=0, seconds=0.05), move(by=(0.01, 0, 0))]
    bench = Bench(chain * 150)
    assert bench.advance_to(0.5)["position"][HAND, 0] == pytest.approx(1.5)


def test_a_tick_costs_the_same_in_a_script_of_any_length():
    def calls(count):
        bench = Bench([move(at=0.02 * k, to=(0, 0, 0.01 * k), over=0.02) for k in range(count)])
        bench.advance_to(0.05)
        made = []
        sys.setprofile(lambda _, event, __: made.append(event))
        bench.advance_to(0.3)
        sys.setprofile(None)
        return len(made), bench.context.num_total_states()

    short, long = calls(100), calls(20_000)
    assert long[0] < 1.05 * short[0] and long[1] == short[1]


def test_heights_lie_on_the_surface_of_any_box():
    rng = np.random.default_rng(0)
    for _ in range(20):
        box = Box("box", tuple(rng.uniform(0.2, 1, 3)), (0, 0, 0.3), tuple(rng.uniform(-40, 40, 3)))
        xy = rng.uniform(-0.5, 0.5, (20, 2))
        for point in np.column_stack([xy, heights([box], xy)]):
            assert nearest_surface([box], point)[0] == pytest.approx(0, abs=1e-9)
            above = np.linspace(point + np.array([0, 0, 1e-6]), [*point[:2], 2], 20)
            assert all(nearest_surface([box], p)[0] > 0 for p in above)


def test_a_timed_walk_counts_from_setting_off():
    bench = Bench([script.Walk(velocity=(0.3, 0, 0), over=1)])
    bench.advance_to(1.5)  # the robot straightens up, and has not taken the request
    assert bench.command.walking["mode"][0]
    bench.status.walking["request_id"] = bench.command.walking["request_id"]
    bench.status.walking["gait"] = bench.status.walking["outcome"] = 1
    bench.advance_to(2.48)
    assert bench.command.walking["mode"][0]
    bench.advance_to(2.53)
    assert not bench.command.walking["mode"][0] and not bench.progress.done
