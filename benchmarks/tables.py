"""The tables of docs/benchmarks.md, the most useful first, and the commands that measure them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import plots
from matplotlib.figure import Figure

ROBOTS = "valkyrie", "talos", "g1", "anymal", "go2"
WITH_HANDS = ROBOTS[:4]
TASKS = (
    *("g1-carry", "g1-carry+shove", "valkyrie-carry", "valkyrie-carry+shove"),
    *("g1-door", "g1-cart"),
    *("g1-hands-drawer", "g1-hands-rail", "g1-hands-climb", "g1-rung"),
    *("g1-sit", "g1-kneel", "g1-forearm", "g1-all-fours"),
)


@dataclass(frozen=True)
class Table:
    name: str
    cost: int
    """Rough s of CPU time."""
    command: str
    """A script of this folder that prints a Markdown table. It runs once for each of `parts`."""
    parts: Sequence[str] = ("",)
    timed: bool = False
    plot: Callable[[list[list[str]]], Figure] | None = None
    plot_alone: bool = False
    """The table is left out, unless its last column names a fault."""

    @property
    def commands(self) -> list[str]:
        return [f"{self.command} {part}".strip() for part in self.parts]


CAMPAIGN = Table("campaign", 7000, "campaign.py")
TABLES = (
    Table("walking", 110, "walking.py --parts speed --hardware realistic --robots", ROBOTS),
    Table(
        "shoves",
        300,
        "walking.py --parts shove --hardware realistic --robots",
        ROBOTS,
        plot=plots.shoves,
    ),
    Table(
        "response",
        80,
        "hands.py --motions y --hertz 0.5 1 2 3 --robots",
        WITH_HANDS,
        plot=plots.response,
        plot_alone=True,
    ),
    Table("speed", 50, "speed.py --only peers", timed=True),
    Table("release", 120, "beside_commit.py 5614a82", timed=True),
    Table("picks", 650, "tasks.py --trials 20 --first-seed 601", ("g1-hands-pick", "b1-z1-pick")),
    Table("tasks", 1100, "tasks.py --trials 4 --first-seed 501", TASKS),
    Table("hands", 60, "hands.py --streamed --motions x yaw --robots", WITH_HANDS),
    Table("terrain", 240, "terrain.py --robots", ROBOTS),
    Table("steps", 40, "responses.py"),
    Table("ticks", 70, "orders.py", timed=True),
    Table("solvers", 15, "speed.py --only solvers", timed=True),
    Table("phases", 10, "speed.py --only phases", timed=True),
    Table("link", 60, "link.py --duration 20 --robot", ("g1", "go2"), timed=True),
    Table("page", 100, "teleop_rate.py --hardware realistic --seconds 4", ROBOTS, timed=True),
    Table("tracker", 50, "tracker_alone.py"),
    Table("slsqp", 15, "slsqp.py", timed=True),
    Table("start", 70, "first_run.py", timed=True),
    Table("forces", 300, "outside_forces.py --robots", ROBOTS),
    Table("onboard", 330, "onboard.py --robots", ROBOTS),
)
