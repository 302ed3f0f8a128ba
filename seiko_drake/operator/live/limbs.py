"""The robot's joints and links, named after the effector whose limb they are part of."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from seiko_drake.control.signals.limits import spoken
from seiko_drake.robot import Robot

_LIMBS = {"hand": "arm", "foot": "leg"}
_FILLERS = {"joint", "link"}
_WORDS = re.compile(r"[A-Z]?[a-z][a-z\d]*|[A-Z]+(?![a-z])|[^\W_]+")


class Part(NamedTuple):
    limb: str
    """Such as "lf leg" for the effector `lf_foot`, or "" for a part of the trunk or the head."""
    name: str
    """What is left of the model's name without the limb's. It is "" for the effector itself."""

    def __str__(self) -> str:
        return f"{self.limb}'s {self.name}" if self.limb and self.name else self.limb or self.name


class Limbs:
    """A model may call a leg `FL` whose foot is `lf_foot`. The operator is told of one name."""

    def __init__(self, robot: Robot) -> None:
        tree = robot.tree
        above = {joint.child: joint for joint in tree.joints}
        chains = {}
        for effector in robot.effectors:
            chain, link = [], effector.body
            while effector.kind != "free" and link in above:
                chain.append(above[link])
                link = above[link].parent
            chains[effector] = chain
        sharers = Counter(joint.name for chain in chains.values() for joint in chain)
        self.joints = _parts("", (joint.name for joint in tree.joints), "joint")
        self.links = _parts("", (link.name for link in tree.links), "link")
        for effector, chain in chains.items():
            name = spoken(effector.name)
            side, _, end = name.rpartition(" ")
            limb = f"{side} {_LIMBS[end]}".strip() if end in _LIMBS else name
            own = [joint for joint in chain if sharers[joint.name] == 1]
            moving = [joint for joint in own if joint.kind != "fixed"]
            self.joints |= _parts(limb, (joint.name for joint in moving), "joint")
            self.links |= _parts(limb, (joint.child for joint in own), "link")
            self.links[effector.body] = Part(name, "") if own else self.links[effector.body]


def _parts(limb: str, names: Iterable[str], kind: str) -> dict[str, Part]:
    """A word that most of a limb's names have is the model's name for the limb, and goes."""
    words = {name: _WORDS.findall(name) for name in names}
    counts = Counter(word for own in words.values() for word in set(own))
    common = {word for word, n in counts.items() if limb and n > max(0.6 * len(words), 1)}
    parts = {}
    for name, own in words.items():
        kept = [word for word in own if word not in common and word.lower() not in _FILLERS]
        text = " ".join(word.lower() if word.istitle() else word for word in kept) or name
        parts[name] = Part(limb, f"{kind} {text}" if text.isdigit() else text)
    return parts
