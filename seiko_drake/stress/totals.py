"""What a campaign found, in a few lines."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from scipy.special import betaincinv

from seiko_drake.stress.campaign import Episode

_CAUSES = {"commands": "from commands", "shove": "after a shove", "ground": "on unknown ground"}


def upper_bound(count: int, episodes: int) -> float:
    """The chance of a fault in an episode is less, with 95% confidence (Clopper and Pearson)."""
    return float(betaincinv(count + 1, episodes - count, 0.95)) if count < episodes else 1.0


def causes(episodes: Sequence[Episode], kind: str) -> Counter[str]:
    """Episodes with such a fault, by the cause of their first.

    A robot that falls hits things, so only its fall counts.
    """
    counted = (e for e in episodes if kind != "collision" or not e.summary.fell)
    return Counter(fault.cause for episode in counted if (fault := episode.first(kind)))


def totals(episodes: Sequence[Episode]) -> dict[str, str]:
    """Counts are of episodes. Slips and margins are of those in which the robot stayed up."""
    summaries = [episode.summary for episode in episodes]
    stood = [episode for episode in episodes if not episode.summary.fell]
    slip = max((episode.summary.slip for episode in stood), default=0.0)
    margins: dict[str, float] = {}
    for episode in stood:
        for name, share in episode.summary.margins.items():
            margins[name] = min(margins.get(name, 1.0), share)
    kinds = [event.kind for summary in summaries for event in summary.events]
    shoves = [speed for episode in episodes for speed in episode.shoves]
    lines = {
        "falls": _count(episodes, "fall"),
        "collisions": _count(episodes, "collision"),
        "failed solves": _count(episodes, "failed solve")
        + f"; {sum(s.fallbacks for s in summaries)} ticks saved by another solver",
        "slips": f"{sum(episode.slipped for episode in stood)} (longest {1e3 * slip:.1f} mm)",
        "least margin": ", ".join(f"{k} {round(100 * v)}%" for k, v in margins.items()) or "none",
        "switches": ", ".join(f"{kinds.count(k)} {k}" for k in ("added", "removed", "refused")),
        "steps of the gait": f"{sum(s.steps for s in summaries)} "
        f"({sum(s.catches for s in summaries)} catches)",
    }
    if shoves:
        lines["shoves"] = f"{len(shoves)}, of {min(shoves):.2f} to {max(shoves):.2f} m/s"
    return lines


def _count(episodes: Sequence[Episode], kind: str) -> str:
    found = causes(episodes, kind)
    parts = ", ".join(f"{found[cause]} {text}" for cause, text in _CAUSES.items() if found[cause])
    bound = f"under {upper_bound(found.total(), len(episodes)):.1%} with 95% confidence"
    return f"{found.total()} ({'; '.join(filter(None, [parts, bound]))})"
