"""The mapping alone, on a robot that does exactly as it is told."""

import functools

import numpy as np
import pytest
from pydrake.math import RigidTransform, RollPitchYaw, RotationMatrix

from seiko_drake import Command, InputError, Person, Phase, Status, load_robot
from seiko_drake.control.signals.command import Mode, Request
from seiko_drake.control.signals.walk import Gait, WalkOutcome
from seiko_drake.operator.human.anatomy import anatomy_of
from seiko_drake.operator.human.mapping import MEMORY, Mapping, forget

DT, EYES = 0.02, 1.65
NECK = np.array([-0.05, 0, -0.06]) * EYES  # from the eyes
HANDS = {"left_hand": np.array([0.3, 0.2, 1.1]), "right_hand": np.array([0.3, -0.2, 1.1])}


@functools.cache
def robot_named(name):
    robot = load_robot(name)
    chest = anatomy_of(robot).chest_effector()
    return load_robot(name, effectors=chest) if chest else robot


def standing(place=(0, 0), yaw=0.0, *, look=(0, 0, 0), bow=0.0, crouch=0.0, **moved):
    """A person with a head and two hands, who may have `moved` them."""
    X_RP, person = RigidTransform(RollPitchYaw(0, 0, yaw), [*place, 0]), Person()
    trunk = 0.38 * EYES * np.array([0.65 * np.sin(bow), 0, np.cos(bow) - 1])
    R_PH = RollPitchYaw(np.add(look, [0, bow, 0])).ToRotationMatrix()
    head = np.array([0, 0, EYES + NECK[2] - crouch]) + trunk - R_PH @ NECK
    person.track("head", X_RP @ RigidTransform(R_PH, head))
    for name, rest in HANDS.items():
        person.track(name, X_RP @ RigidTransform(rest + moved.get(name, 0)))
    return person


def clutched(person, left=True, right=True):
    person.clutch("left_hand", left)
    person.clutch("right_hand", right)
    return person


class Puppet:
    def __init__(self, name):
        self.robot = robot = robot_named(name)
        self.mapping, self.anatomy = Mapping(robot), anatomy_of(robot)
        self.command, self.status = Command(robot), Status(robot)
        self.memory, self.t = np.zeros(1, MEMORY)[0], 0.0
        self.status.effectors["position"] = self.anatomy.positions
        self.status.effectors["rotation"] = self.anatomy.rotations
        self.base = self.status.walking["base"][0]
        self.base[:3] = robot.q_nominal[4:7]
        self.largest_step = self.walked = 0.0

    def follow(self, seconds, person):
        for k in range(round(seconds / DT)):
            self.t += DT
            sample = person(k * DT) if callable(person) else person
            self.mapping.update(self.t, sample, self.memory, self.status, self.command)
            self._obey()
        return self

    def at(self, effector):
        return self.status.effectors["position"][self.robot.effector_index(effector)].copy()

    def _obey(self):
        seen, asked = self.status.effectors, self.command.effectors
        sent = np.isin(asked["mode"], (Mode.POSITION, Mode.POSE))
        self.largest_step = abs(seen["position"] - asked["position"])[sent].max(
            initial=self.largest_step
        )
        seen["position"][sent] = seen["target"][sent] = asked["position"][sent]
        asked["mode"][sent] = Mode.HOLD
        velocity = np.clip(self.command.walking["target"][0], -0.5, 0.5)
        if self.status.walk_outcome.refused:
            velocity[:] = 0
        self.status.walking["request_id"] = self.command.walking["request_id"]
        self.status.walking["velocity"] = velocity
        self.status.walking["gait"] = Gait.WALKING if velocity.any() else Gait.STANDING
        self.walked += DT * velocity.any()
        R = RotationMatrix.MakeZRotation(DT * velocity[2]).matrix()
        step = RotationMatrix.MakeZRotation(self.base[3]) @ np.array([*velocity[:2], 0]) * DT
        seen["position"] = (seen["position"] - self.base[:3]) @ R.T + self.base[:3] + step
        seen["rotation"] = R @ seen["rotation"]
        self.base += [*step, DT * velocity[2]]


# From the shoulder to the effector of a straight arm, m.
@pytest.mark.parametrize(("name", "arm"), [("g1", 0.51), ("talos", 0.76), ("anymal", 0.99)])
def test_a_clutched_hand_engages_without_a_jump_and_moves_by_the_ratio_of_the_arms(name, arm):
    puppet, way = Puppet(name), np.array([0.1, -0.05, 0.15])
    hand = "hand" if name == "anymal" else "right_hand"
    start = puppet.at(hand)
    puppet.follow(0.2, clutched(standing((3, -2), 2.0)))
    assert puppet.largest_step < 1e-9
    puppet.follow(1.02, lambda t: clutched(standing((3, -2), 2.0, right_hand=t * way)))
    assert puppet.at(hand) - start == pytest.approx(0.92 * arm / (0.39 * EYES) * way, abs=0.003)
    end = puppet.at(hand)
    puppet.follow(0.5, lambda t: clutched(standing((3, -2), 2.0), right=t > 0.2))
    assert puppet.at(hand) == pytest.approx(end) and not puppet.walked


def test_without_a_clutch_the_hands_glide_to_the_persons_posture():
    straight_ahead = np.array([0.39, 0.11, 0.86]) * EYES - HANDS["left_hand"]
    puppet = Puppet("g1").follow(2, standing(left_hand=straight_ahead))
    assert puppet.at("left_hand") == pytest.approx([0.47, 0.14, 1.03], abs=0.01)
    assert puppet.largest_step < 0.7 * 3 * DT  # a person who is still counts at every third tick


@pytest.mark.parametrize("fault", [None, np.nan, np.inf, 1e9])
def test_a_lost_hand_holds_while_the_other_goes_on_and_comes_back_without_a_jump(fault):
    def person(t):
        person = clutched(standing(left_hand=[0, 0, 0.2 * t], right_hand=[0, 0, 0.2 * t]))
        if 0.2 < t < 0.8 and fault is None:
            person.track("left_hand", None)
        elif 0.2 < t < 0.8:
            person.parts["position"][0, 1] = fault
        return person

    puppet = Puppet("g1").follow(1, person)
    left, right = (puppet.at(name)[2] - puppet.anatomy.positions[2, 2] for name in HANDS)
    assert left / right == pytest.approx(0.39, abs=0.03) and puppet.largest_step < 0.004


def test_a_person_who_moves_while_their_head_is_lost_moves_nothing():
    def person(t):
        person = clutched(standing((np.clip(t - 0.2, 0, 0.8), 0)))
        if 0.2 < t < 1:
            person.track("head", None)
        return person

    puppet = Puppet("g1").follow(2, person)
    assert puppet.largest_step < 1e-6 and not puppet.walked


def test_a_tracker_that_jumps_moves_nothing():
    puppet = Puppet("g1").follow(2, lambda t: clutched(standing((2.0 * (t > 0.5), 0))))
    assert puppet.largest_step < 1e-6 and not puppet.walked


def test_looking_round_and_leaning_move_neither_the_hands_nor_the_feet():
    def person(t):
        look = 0.3 * np.sin(5 * t), 0.7 * np.sin(3 * t), 1.4 * np.sin(2 * t)
        person = clutched(standing(look=look))
        person.parts["position"][2, :2] += 0.12 * np.sin([4 * t, 3 * t])
        return person

    puppet = Puppet("g1").follow(3, person)
    assert puppet.largest_step < 1e-3 and not puppet.walked
    assert not puppet.command.effectors["mode"][-1]


def test_a_bow_tilts_the_chest_and_a_crouch_lowers_it_and_neither_is_a_step():
    puppet, high = Puppet("g1"), anatomy_of(robot_named("g1")).positions[-1, 2]
    chest = puppet.command.effectors[-1]
    puppet.follow(1.5, lambda t: clutched(standing(bow=0.8 * min(t, 1))))
    assert 2 * np.arcsin(chest["quaternion"][2]) == pytest.approx(0.8, abs=0.15)
    puppet.follow(2, lambda t: clutched(standing(bow=0.8 * max(1 - t, 0), crouch=0.2 * t)))
    assert high - chest["position"][2] == pytest.approx(0.24, abs=0.02)
    assert abs(chest["quaternion"][1:3]).max() < 0.01 and not puppet.walked
    puppet.follow(2.5, lambda t: clutched(standing(crouch=max(0.4 - t, 0))))
    assert chest["position"][2] == pytest.approx(high) and chest["mode"] == Mode.RELEASE


def test_a_robot_that_was_stopped_in_a_crouch_rises_with_the_person():
    puppet = Puppet("g1").follow(1, lambda t: clutched(standing(crouch=0.4 * t)))
    forget(puppet.memory)
    puppet.largest_step = 0.0
    puppet.follow(1, clutched(standing()))
    assert puppet.at("chest")[2] == pytest.approx(puppet.anatomy.positions[-1, 2])
    assert puppet.largest_step < 0.04


def test_a_quadruped_crouches_by_its_centre_of_mass():
    puppet = Puppet("go2").follow(1, lambda t: standing(crouch=0.4 * t))
    assert puppet.anatomy.com[2] - puppet.command.head["com"][0, 2] == pytest.approx(0.11, abs=0.01)


@pytest.mark.parametrize("seed", range(4))
def test_the_robot_ends_where_the_person_has_walked_and_turned_in_proportion(seed):
    random = np.random.default_rng(seed)
    origin, facing = random.normal(size=2), random.uniform(-3, 3)
    way, turn = 1.5 * np.exp(1j * random.uniform(-3, 3)), random.choice([-1.5, 1.5])

    def person(t):
        step = min(t / 4, 1) * way * np.exp(1j * facing)
        return standing(origin + np.array([step.real, step.imag]), facing + min(t / 4, 1) * turn)

    puppet = Puppet(("g1", "anymal")[seed % 2]).follow(8, person)
    height = puppet.robot.height
    assert abs(complex(*puppet.base[:2]) - way * height / (0.6 * EYES)) < 0.2 * height
    assert puppet.base[3] == pytest.approx(turn, abs=0.2)
    assert not puppet.command.walking["mode"][0]


def test_a_robot_that_cannot_keep_up_stops_soon_after_the_person():
    puppet = Puppet("g1").follow(4, lambda t: standing((2 * t, 0)))
    puppet.follow(3.6, standing((8, 0)))
    assert puppet.status.gait == Gait.STANDING and puppet.base[0] < 4  # of the 5.4 m


def test_with_the_clutches_open_a_person_may_walk_away():
    puppet = Puppet("g1").follow(2, lambda t: clutched(standing((t, 0)), False, False))
    puppet.follow(1.5, clutched(standing((2, 0)), False, False))
    assert not puppet.follow(1, clutched(standing((2, 0)))).walked


def test_a_refused_walk_is_not_made_up_for_later():
    puppet = Puppet("g1")
    puppet.status.walking["outcome"] = WalkOutcome.HAND_IN_CONTACT
    puppet.follow(2, lambda t: standing((t, 0)))
    assert puppet.command.walking["request_id"][0] == 2  # one walk, and its end
    puppet.status.walking["outcome"] = WalkOutcome.NONE
    assert not puppet.follow(2, standing((2, 0))).walked


def test_an_open_trigger_does_not_drop_what_is_held():
    puppet, grips = Puppet("g1-hands"), []
    puppet.status.effectors["grip_target"][3] = 1
    for amount in (0.0, 0.5, 1.0, 0.2):
        (person := standing()).grip("right_hand", amount)
        entry = puppet.follow(DT, person).command.effectors[3]
        grips.append(float(entry["grip"]) if entry["grip_active"] else None)
    assert grips == [None, None, 1.0, 0.2]


@pytest.mark.parametrize(
    ("phase", "request_"),
    [
        (Phase.FREE, Request.ON_TOUCH),
        (Phase.SEEKING, Request.CANCEL),
        (Phase.CONTACT, Request.REMOVE),
    ],
)
def test_a_contact_button_counts_once_a_press(phase, request_):
    puppet, person = Puppet("g1"), standing()
    puppet.status.effectors["phase"][2] = phase
    person.contact_button("left_hand", True)
    entry = puppet.follow(0.2, person).command.effectors[2]
    assert (entry["request"], entry["request_id"]) == (request_, 1)


def test_bad_input_is_named():
    with pytest.raises(InputError, match="left_hand"):
        Person().track("lefthand", [0, 0, 0])
    with pytest.raises(InputError, match="height is 165; give it in metres"):
        Person().set_size(165)


def test_both_triggers_hold_but_not_a_pinch_that_takes_a_hand_and_a_lost_hand_keeps_it():
    puppet, requests = Puppet("g1"), []
    for grips in ((1, 1), (0, 0), (1, 0), (1, 1), (0.5, 1), (None, 1), (1, 1), (0, 1), (1, 1)):
        person = clutched(standing())
        for name, grip in zip(HANDS, grips, strict=True):
            person.grip(name, grip)
        puppet.follow(0.1, person)
        requests.append(Request(puppet.command.effectors["request"][2]).name)
    assert requests == ["NONE"] * 3 + ["HOLD"] * 4 + ["REMOVE", "HOLD"]
