"""Robot descriptions, vendor models, and adding a robot to a plant."""

from seiko_drake.robot.add import add_robot
from seiko_drake.robot.effectors import Effector
from seiko_drake.robot.load import load_robot, robot_from_description, shipped_robots
from seiko_drake.robot.model import Robot, Sphere
from seiko_drake.robot.visuals import Visual, robot_visuals

__all__ = [
    "Effector",
    "Robot",
    "Sphere",
    "Visual",
    "add_robot",
    "load_robot",
    "robot_from_description",
    "robot_visuals",
    "shipped_robots",
]
