"""Finding a person's head, arms and legs in a skeleton: by their usual names, or by its shape."""

from __future__ import annotations

import itertools
import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from seiko_drake.errors import InputError
from seiko_drake.operator.human.bvh import Skeleton

LIMBS = ("head", "left_hand", "right_hand", "left_foot", "right_foot")

_WORDS = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_ENDS = {"head": "head", "hand": "hand|wrist", "foot": "foot|ankle"}
_HELPERS = {"ik", "target", "pole", "ctrl", "effector", "prop", "twist", "roll"}
_LONG = 0.3  # share of the skeleton's longest path, from which a branch may be a limb
_ALIKE = 0.85  # the least ratio of the lengths of a left and a right limb
_STRAIGHT = 0.99  # the ratio of a run of bones' span to their length, from which they are one
_WHOLE = 0.5  # share of a limb, below which two bones are only parts of its segments
_RIGID = 0.1  # by which a bone's length may vary
_HEAD = 0.55  # share of the way from the shoulders to the top of the skull


class Limb(NamedTuple):
    """Joints: a shoulder, an elbow and a wrist, or a hip, a knee and an ankle."""

    root: int
    middle: int
    end: int


class Limbs(NamedTuple):
    head: int
    arms: tuple[Limb, Limb]
    legs: tuple[Limb, Limb]
    sided: tuple[bool, bool]
    """Whether the first of the arms, and of the legs, is known to be the left one."""


class LimbFinder:
    def __init__(self, skeleton: Skeleton, source: str) -> None:
        self._names, self._parents, self._source = skeleton.names, skeleton.parents, source
        self._p = skeleton.positions[:: max(len(skeleton.positions) // 200, 1)]
        count = len(self._names)
        self._children = [[c for c in range(count) if self._parents[c] == k] for k in range(count)]
        spans = np.linalg.norm(self._p - self._p[:, self._parents], axis=2)
        # What slides, such as the hips under a reference on the floor, is no bone.
        self._bones = np.median(spans, axis=0) * (spans.std(axis=0) <= _RIGID * spans.mean(axis=0))
        self._bones[0] = 0.0
        self._depth = self._bones.copy()  # of the longest path from each joint's parent through it
        for k in reversed(range(count)):
            self._depth[k] += max(self._depth[self._children[k]], default=0.0)

    def find(self, given: Mapping[str, int]) -> Limbs:
        """`given` has the joints that the user has named."""
        ends = {limb: given[limb] if limb in given else self._by_name(limb) for limb in LIMBS}
        pairs, sided = [], []
        for k, kind in enumerate(("hand", "foot")):
            left, right = ends[f"left_{kind}"], ends[f"right_{kind}"]
            sided.append(left is not None or right is not None)
            if left is None or right is None:
                pairs.append(self._by_shape(k, left, right))
                continue
            fork = self._fork(left, right)
            pairs.append(tuple(self._limb(self._path(fork, end), True) for end in (left, right)))
        arms, legs = pairs
        head = self._head(arms) if ends["head"] is None else ends["head"]
        joints = [head, *(joint for limb in (*arms, *legs) for joint in limb)]
        if len(set(joints)) < len(joints):
            raise self._unclear("two of its limbs would be the same joints")
        return Limbs(head, arms, legs, (sided[0], sided[1]))  # type: ignore[arg-type]

    def _by_name(self, limb: str) -> int | None:
        """The joint nearest the root of those that have the limb's name."""
        side, _, kind = limb.rpartition("_")
        found = []
        for k, name in enumerate(self._names):
            words = [word.lower() for word in _WORDS.findall(name.rpartition(":")[2])]
            end = rf"({side}|{side[:1]})?({_ENDS[kind]})"
            match = next(filter(None, (re.fullmatch(end, word) for word in words)), None)
            on_side = match and (not side or match[1] or {side, side[0]} & set(words))
            if on_side and not _HELPERS & set(words):
                found.append(k)
        tops = [k for k in found if not set(self._ancestors(k)[:-1]) & set(found)]
        if len(tops) > 1:
            choices = " or ".join(repr(self._names[k]) for k in tops[:4])
            raise self._unclear(f"the {limb.replace('_', ' ')} could be {choices}", limb)
        return tops[0] if tops else None

    def _by_shape(self, k: int, left: int | None, right: int | None) -> tuple[Limb, ...]:
        """The arms (0) or the legs (1): of the two pairs of like branches, legs fork first."""
        long, pairs = self._depth > _LONG * self._depth[0], []
        for children in self._children:
            plain = [c for c in children if long[c] and not self._forks_again(c, long)]
            for a, b in itertools.combinations(plain, 2):
                if min(self._depth[[a, b]]) > _ALIKE * max(self._depth[[a, b]]):
                    pairs.append((a, b))
        if len(pairs) != 2:
            raise self._unclear(
                f"its joints do not have the usual names, and it has {len(pairs)} pairs of limbs, "
                "not two"
            )
        first, second = (self._ancestors(a)[:-1] for a, _ in pairs)
        nested = first != second and (set(first) < set(second) or set(second) < set(first))
        pairs.sort(
            key=lambda pair: -len(self._ancestors(pair[0])) if nested else self._depth[pair[0]]
        )
        tops = pairs[k]
        known = left if left is not None else right
        if known is not None and (tops[0] in self._ancestors(known)) != (known == left):
            tops = tops[::-1]
        return tuple(
            self._limb(self._longest(top), False)
            if end is None
            else self._limb(self._path(self._parents[top], end), True)
            for top, end in zip(tops, (left, right), strict=True)
        )

    def _limb(self, path: list[int], ends_there: bool) -> Limb:
        """The two longest segments in a row. Twist bones lie straight, and so make one segment."""

        def segment(a: int, b: int) -> float:
            length = self._bones[path[a + 1 : b + 1]].sum()
            span = np.linalg.norm(self._p[:, path[a]] - self._p[:, path[b]], axis=1).min()
            return length if b == a + 1 or span > _STRAIGHT * length else 0.0

        for most in (1, 3):  # bones in a segment
            pairs = itertools.combinations(range(len(path)), 2)
            spans = {(a, b): segment(a, b) for a, b in pairs if b <= a + most}
            scores = {
                (a, b, c): min(spans[a, b], spans[b, c])
                for a, b in spans
                for c in range(b + 1, b + most + 1)
                if (b, c) in spans and (c == len(path) - 1 or not ends_there)
            }
            best = max(scores, key=scores.__getitem__, default=None)
            least = _WHOLE * self._bones[path[1:]].sum() if most == 1 else 0.0
            if best and scores[best] and spans[best[:2]] + spans[best[1:]] > least:
                return Limb(*(path[k] for k in best))
        name = next((self._names[k] for k in reversed(path) if self._names[k]), "")
        raise self._unclear(f"{name!r} is not at the end of a limb of two long bones")

    def _head(self, arms: tuple[Limb, ...]) -> int:
        """On the branch that leaves the trunk with the arms, or just above them."""
        fork = self._fork(arms[0].root, arms[1].root)
        taken = {k for arm in arms for k in self._ancestors(arm.root)}
        necks = [child for child in self._children[fork] if child not in taken]
        if not necks:
            raise self._unclear("it has no head above its arms", "head")
        path = self._longest(max(necks, key=self._depth.__getitem__))
        way = np.cumsum(self._bones[path])
        return path[int(abs(way - _HEAD * way[-1]).argmin())]

    def _forks_again(self, top: int, long: np.ndarray) -> bool:
        return any(long[self._children[k]].sum() > 1 for k in self._longest(top))

    def _longest(self, top: int) -> list[int]:
        path = [top]
        while children := self._children[path[-1]]:
            path.append(max(children, key=self._depth.__getitem__))
        return path

    def _ancestors(self, k: int) -> list[int]:
        """From the root down to the joint itself."""
        path = [k]
        while self._parents[path[-1]] >= 0:
            path.append(self._parents[path[-1]])
        return path[::-1]

    def _fork(self, a: int, b: int) -> int:
        return max(set(self._ancestors(a)) & set(self._ancestors(b)))

    def _path(self, fork: int, end: int) -> list[int]:
        return [k for k in self._ancestors(end) if k > fork] or [end]

    def _unclear(self, cause: str, limb: str = "") -> InputError:
        keys = ", ".join(f"{key}: JOINT" for key in ([limb] if limb else LIMBS))
        return InputError(f"{self._source}: {cause}; add `limbs: {{{keys}}}`")
