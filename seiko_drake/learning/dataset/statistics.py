"""A feature's statistics, as LeRobot normalizes with them, in bounded memory."""

from __future__ import annotations

import numpy as np

Table = dict[str, np.ndarray]

_QUANTILES = {"q01": 0.01, "q10": 0.1, "q50": 0.5, "q90": 0.9, "q99": 0.99}
_MOST_KEPT = 20_000  # rows


class Statistics:
    """The extremes and moments are exact. The quantiles are of a uniform sample of the rows."""

    def __init__(self) -> None:
        self._table: Table = {}
        self._kept: list[np.ndarray] = []
        self._share, self._random = 1.0, np.random.default_rng(0)

    def add(self, rows: np.ndarray, frames: int) -> None:
        rows = rows.reshape(len(rows), -1).astype(float)
        figures = {name: getattr(rows, name)(axis=0) for name in ("min", "max", "mean", "std")}
        self._table = merged(self._table, figures | {"count": np.array([frames])})
        self._kept.append(self._thinned(rows, self._share))
        if sum(map(len, self._kept)) > _MOST_KEPT:
            self._kept, self._share = [self._thinned(np.vstack(self._kept), 0.5)], self._share / 2

    def table(self, *, image: bool) -> Table:
        quantiles = np.quantile(np.vstack(self._kept), list(_QUANTILES.values()), axis=0)
        table = self._table | dict(zip(_QUANTILES, quantiles, strict=True))
        return {k: v[:, None, None] if image and k != "count" else v for k, v in table.items()}

    def _thinned(self, rows: np.ndarray, share: float) -> np.ndarray:
        return rows[self._random.random(len(rows)) < share]


def merged(a: Table, b: Table) -> Table:
    """Of two sets of rows together. Quantiles cannot be merged, so they become their mean."""
    if not a:
        return b
    count = a["count"] + b["count"]
    share = b["count"].item() / count.item()
    table = {key: a[key] + share * (b[key] - a[key]) for key in b if key in a}
    between = share * (1 - share) * (b["mean"] - a["mean"]) ** 2
    table["std"] = np.sqrt((1 - share) * a["std"] ** 2 + share * b["std"] ** 2 + between)
    extremes = {"min": np.minimum(a["min"], b["min"]), "max": np.maximum(a["max"], b["max"])}
    return table | extremes | {"count": count}
