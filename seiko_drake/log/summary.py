"""What came of a run, in a few numbers and sentences."""

from __future__ import annotations

import dataclasses
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from seiko_drake.control.signals.limits import spoken

_MOST_LISTED = 4
_NO_SWITCH = ("requested", "unchanged")
_SUMS = (
    *("duration", "wall_time", "failed_solves", "fallbacks", "bad_commands"),
    *("self_collisions", "terrain_collisions", "steps", "catches", "caught", "distance_walked"),
)


@dataclass(frozen=True)
class Event:
    """A contact switch began or ended; or, with no effector, the gait changed."""

    t: float
    effector: str
    kind: str
    """`requested`, `added`, `removed`, `refused`, `cancelled`, `unchanged` (it was so), `gait`."""
    text: str


@dataclass(frozen=True)
class Take:
    """A part of a run that the operator has marked. Times are the log's, s."""

    start: float
    end: float
    outcome: str
    """`kept`, `discarded`, or `unfinished` if the run ended first."""


@dataclass(frozen=True)
class Summary:
    """`str()` gives what `seiko-drake run` prints. Lengths are in m, and times in s."""

    scenario: str = ""
    robot: str = ""
    duration: float = 0.0
    wall_time: float = 0.0
    fell: bool = False
    fall: str = ""
    """When and how."""
    interrupted: bool = False
    missed: list[str] = field(default_factory=list)
    """The goals that were not met, and the commands that were refused without leave."""
    unfinished: bool = False
    """Whether the run ended before its commands did."""
    failed_solves: int = 0
    fallbacks: int = 0
    bad_commands: int = 0
    """Ticks at which the command held a number that had to be ignored."""
    self_collisions: int = 0
    """How often two links met, in samples 20 ms apart."""
    terrain_collisions: int = 0
    """How often a link other than an effector's met the terrain or the floor."""
    collisions: list[str] = field(default_factory=list)
    """The pairs that met."""
    link_collisions: bool = True
    """Whether links could collide at all, as in the scenario."""
    slips: dict[str, float] = field(default_factory=dict)
    """The furthest that each effector slid under load. A sphere's rolling does not count."""
    tracking_rms: dict[str, float] = field(default_factory=dict)
    """Between SEIKO's and the simulated position of each effector, while it was free."""
    displacement: dict[str, list[float]] = field(default_factory=dict)
    """Of each simulated effector, and of `base`, from start to end."""
    margins: dict[str, float] = field(default_factory=dict)
    """The least share of each limit that SEIKO left: `sole`, `friction`, `torque`, `joint`."""
    measured_margins: dict[str, float] = field(default_factory=dict)
    """The same of the simulated robot."""
    final_limits: list[str] = field(default_factory=list)
    """The limits that hold the robot back at the end, hardest first."""
    limits_met: dict[str, float] = field(default_factory=dict)
    """Each limit that held it back at some time, and when it first did."""
    at_rest: bool = False
    events: list[Event] = field(default_factory=list)
    estimate_error: dict[str, float] = field(default_factory=dict)
    """With onboard sensing, of the base: its `position` at the end, its `velocity` as an RMS."""
    steps: int = 0
    """That the gait took. A trot's pair of feet is one step."""
    catches: int = 0
    """How often a push made the gait take over."""
    caught: int = 0
    """Of those, how often the robot then stood or walked on, and did not fall within a second."""
    distance_walked: float = 0.0
    """By the simulated base, from one step to the next."""
    estimated: bool = False
    """Whether the robot was in another process, so that its estimate stands for its true state."""
    cut_short: bool = False
    """Whether a kill, a crash or a full disk ended the log, so that the run's end is unknown."""
    takes: list[Take] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        """The robot stayed up, and the scenario met its goal."""
        return not self.fell and not self.missed and not self.cut_short

    @property
    def slip(self) -> float:
        """The largest of `slips`."""
        return max(self.slips.values(), default=0.0)

    @property
    def least_margin(self) -> float:
        """The least of `margins`."""
        return min(self.margins.values(), default=1.0)

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> Summary:
        """The reverse of `dataclasses.asdict`. Fields that it does not know are left out."""
        known = {
            spec.name: data[spec.name] for spec in dataclasses.fields(cls) if spec.name in data
        }
        known["events"] = [Event(**event) for event in data.get("events", [])]
        known["takes"] = [
            Take(float(take["start"]), float(take["end"]), str(take["outcome"]))
            for take in data.get("takes", [])
        ]
        # An earlier release did not tell. A fall may have been that of the last catch.
        known.setdefault("caught", max(known.get("catches", 0) - bool(known.get("fell")), 0))
        return cls(**known)

    def followed_by(self, later: Summary) -> Summary:
        """Of a run that started again. `later` counts its times from there.

        Counts add up, margins are the least, and slips the largest. What moved, and what was
        missed, are the later one's.
        """
        both = {name: getattr(self, name) + getattr(later, name) for name in _SUMS}
        for name, worst in (
            *(("margins", min), ("measured_margins", min)),
            *(("slips", max), ("tracking_rms", max)),
        ):
            old, new = getattr(self, name), getattr(later, name)
            both[name] = old | new | {key: worst(old[key], new[key]) for key in old if key in new}
        start = self.duration
        return dataclasses.replace(
            later,
            fell=self.fell or later.fell,
            fall=self.fall or later.fall,
            collisions=list(dict.fromkeys(self.collisions + later.collisions)),
            limits_met={key: start + t for key, t in later.limits_met.items()} | self.limits_met,
            events=self.events + [dataclasses.replace(e, t=start + e.t) for e in later.events],
            **both,
        )

    def __str__(self) -> str:
        verdict = "stayed up" if not self.fell else f"FELL {self.fall}"
        if not self.fell and self.estimated and not self.duration:
            verdict = "never balanced"
        elif not self.fell and self.caught < self.catches:
            verdict = "was still catching a push at the end"
        if self.missed and not self.fell:
            verdict += ", but MISSED its goal"
        if self.cut_short and not self.fell:
            verdict = f"was CUT SHORT: nothing is known after {self.duration:.2f} s"
        elif self.interrupted:
            verdict += " (interrupted)"
        elif self.unfinished and not self.fell:
            verdict += " (the time ran out before the commands did)"
        lines = [f"{self.scenario}: {self.robot} {verdict}"]
        for label, texts in self._rows().items():
            for text in filter(None, texts):
                lines.append(f"  {label:<11}{text}")
                label = ""
        return "\n".join(lines)

    def _rows(self) -> dict[str, list[str]]:
        moved = [
            f"{spoken(name)} by ({', '.join(f'{round(x, 3) + 0.0:.3f}' for x in way)}) m"
            for name, way in self.displacement.items()
            if max(map(abs, way)) >= 0.01
        ]
        tracking = [f"{spoken(name)} {1e3 * rms:.1f}" for name, rms in self.tracking_rms.items()]
        margins = [f"{name} {round(100 * share)}%" for name, share in self.margins.items()]
        earlier = [limit for limit in self.limits_met if limit not in self.final_limits]
        kinds = Counter(
            event.kind for event in self.events if event.effector and event.kind not in _NO_SWITCH
        )
        takes = Counter(take.outcome for take in self.takes)
        refusals = [f"at {e.t:.2f} s, {e.text}" for e in self.events if e.kind == "refused"]
        slid = [name for name, slip in self.slips.items() if slip == self.slip >= 1e-4]
        solves = f"{self.failed_solves} failed, {self.fallbacks} saved by another solver"
        if self.bad_commands:
            solves += f"; {self.bad_commands} bad commands ignored"
        collisions = f"{self.self_collisions} with itself, {self.terrain_collisions} with terrain"
        walked = f"{self.distance_walked:.2f} m in {self.steps} steps"
        if self.catches:
            walked += f"; pushes caught: {self.caught} of {self.catches}"
        if not self.link_collisions:
            collisions = "not simulated"
        error, drift = self.estimate_error, "{:.1f} mm off at the end, velocity {:.3f} m/s RMS off"
        rows = {
            "time": [f"{self.duration:.2f} s simulated in {self.wall_time:.1f} s"],
            "missed": self.missed,
            "takes": [", ".join(f"{n} {outcome}" for outcome, n in takes.items())],
            "moved": moved,
            "walked": [walked] if self.steps or self.catches else [],
            "held by": self.final_limits or ["no limit at the end"],
            "met before": _some(earlier),
            "switches": [", ".join(f"{n} {kind}" for kind, n in kinds.items()), *_some(refusals)],
            "tracking": [f"{', '.join(tracking)} mm RMS"] if tracking else [],
            "estimate": [drift.format(1e3 * error["position"], error["velocity"])] if error else [],
            "slip": [f"{1e3 * self.slip:.2f} mm" + (f" ({spoken(slid[0])})" if slid else "")],
            "margins": [", ".join(margins)],
            "collisions": [collisions, *_some(self.collisions)],
            "solves": [solves],
        }
        if self.estimated:
            rows["time"] = [f"{self.duration:.2f} s of balancing; all figures are estimates"]
            del rows["slip"], rows["collisions"]
        return rows


def _some(texts: list[str]) -> list[str]:
    more = len(texts) - _MOST_LISTED
    return [*texts[:_MOST_LISTED], f"and {more} more"] if more > 1 else texts
