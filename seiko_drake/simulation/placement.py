"""Where a simulation's objects start."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from pydrake.systems.framework import Context

from seiko_drake.errors import InputError
from seiko_drake.simulation.diagram import Parts
from seiko_drake.simulation.objects import set_object_poses
from seiko_drake.view.props import as_numbers, as_pose

_TRIES = 200
_DEEPEST = 0.002  # m that an object may start inside another, beyond what its `position` has


def place_objects(parts: Parts, root: Context, poses: ArrayLike) -> None:
    """`poses` is as a row of a log's `object_pose`, or that row flattened."""
    props, plant = parts.scenario.props, parts.plant
    try:
        rows = np.asarray(poses, float).reshape(len(props.names), 7)
    except (TypeError, ValueError):
        rows = np.full((1, 7), np.nan)
    if not (np.isfinite(rows).all() and rows[:, :4].any(axis=1).all()):
        bodies = ", ".join(props.names) or "none"
        raise InputError(f"object_pose: give a quaternion and a position for each body ({bodies})")
    rows = np.hstack([rows[:, :4] / np.linalg.norm(rows[:, :4], axis=1)[:, None], rows[:, 4:]])
    set_object_poses(plant, plant.GetMyMutableContextFromRoot(root), props.bodies(plant), rows)


def scatter_objects(parts: Parts, root: Context, seed: int) -> None:
    """Draws uniformly within the objects' ranges, among the places at which nothing overlaps."""
    props, random = parts.scenario.props, np.random.default_rng([seed, 2])
    scattered = [own for own in props.objects if own.scatter is not None]
    if not scattered:
        return
    owners = [name.partition("::")[0] for name in props.names]
    allowed = _overlaps(parts, root)
    for _ in range(_TRIES):
        moves = {o.name: o.scatter.draw(o.X_WO.translation(), random) for o in scattered}  # type: ignore[union-attr]
        poses = [
            as_numbers(moves[owner] @ as_pose(start)) if owner in moves else start
            for owner, start in zip(owners, props.drawing.start, strict=True)
        ]
        place_objects(parts, root, poses)
        depths = _overlaps(parts, root)
        clashes = [pair for pair in depths if depths[pair] > allowed.get(pair, 0.0) + _DEEPEST]
        if not clashes:
            return
    raise InputError(
        f"{parts.scenario.name}: in {_TRIES} draws, `random` found no clear place; the last "
        f"had {' inside '.join(clashes[0])}. Widen or move the ranges"
    )


def _overlaps(parts: Parts, root: Context) -> dict[tuple[str, ...], float]:
    """How deep each pair of bodies is in each other, by their names."""
    graph = parts.scene_graph
    query = graph.get_query_output_port().Eval(graph.GetMyContextFromRoot(root))
    frame_of, depths = query.inspector().GetFrameId, dict[tuple[str, ...], float]()
    for pair in query.ComputePointPairPenetration():
        bodies = (parts.plant.GetBodyFromFrameId(frame_of(one)) for one in (pair.id_A, pair.id_B))
        names = tuple(sorted(body.name().replace("world", "the terrain") for body in bodies))
        depths[names] = max(depths.get(names, 0.0), pair.depth)
    return depths
