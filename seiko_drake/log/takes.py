"""The page's buttons that mark takes in a log."""

from __future__ import annotations

from collections.abc import Callable

from seiko_drake.log.keeper import Keeper
from seiko_drake.operator.live.page.page import OperatorPage

TAKE, DISCARD = "take", "discard the take"


class TakeButtons:
    """`TAKE` starts a take, or ends and keeps one. A run that keeps no rows has neither button."""

    def __init__(self, page: OperatorPage, keeper: Keeper, say: Callable[[str], object]) -> None:
        self._page, self._keeper, self._say = page, keeper, say
        self._counts = page._channel.clicks
        self._seen: dict[str, int] = {}
        self._shown: bool | None = None
        for label in (TAKE, DISCARD):
            if keeper.keeps_rows:
                # A tracker may drive while a hand or a pedal presses these.
                page._channel.open_buttons.add(label)
                page.add_button(label)
                self._seen[label] = self._counts[label]
            else:
                self._counts.pop(label, None)
        page._announce(take=None)

    def poll(self, t: float) -> bool:
        """Obeys one press, at the run's time t. Returns whether a take has ended."""
        keeper, was_in_take = self._keeper, self._keeper.in_take
        for label, seen in self._seen.items():
            if self._counts[label] > seen:
                self._seen[label] += 1
                if was_in_take:
                    keeper.end_take(t, "kept" if label == TAKE else "discarded")
                elif label == TAKE:
                    keeper.start_take(t)
                break
        if self._seen and keeper.in_take != self._shown:
            self._show()
        return was_in_take and not keeper.in_take

    def _show(self) -> None:
        takes, active = self._keeper.takes, self._keeper.in_take
        kept = sum(take.outcome == "kept" for take in takes)
        text = "No take yet"
        if active:
            text = f"Take {len(takes) + 1} is recording"
        elif takes:
            text = f"Take {len(takes)} {takes[-1].outcome}; {kept} kept in all"
        if active or takes:
            self._say(f"{text}.")
        self._shown = active
        self._page._announce(take={"active": active, "kept": kept, "text": text})
