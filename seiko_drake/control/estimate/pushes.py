"""Checks a hand's push against the legs, which feel what the friction of its arm hides.

A push that is harder than it seems shows as a new tipping moment from outside. Its lever is long,
so the ankles' friction blurs it far less.
"""

from __future__ import annotations

from seiko_drake.control.estimate.observer import Observer, force_bound
from seiko_drake.kernels.compile import inline
from seiko_drake.kernels.spatial import add, clamp, column, cross, dot, put, sub, times, vec

_TIME = 0.3  # s: slower than the outside wrench's filter, through which the correction acts
_SHORT_LEVER = 0.2  # robot heights, below which the legs know no better than the arm


@inline
def correct_pushes(observer: Observer) -> None:
    """Adds to each pushing hand's `unfiltered` wrench what the moment since its touch says."""
    tuning, state, outside = observer.tuning, observer.state, observer.estimate.outside
    above, blend = (0.0, 0.0, tuning.height), tuning.period / _TIME
    moment = add(vec(outside), cross(above, vec(outside, 3)))
    change, touches = sub(moment, vec(state.moment_before_touch)), False
    for e, own in enumerate(state.effectors):
        desired, wanted = observer.desired.effectors[e], 0.0
        if tuning.effectors[e].is_foot:
            continue
        touches |= desired.in_contact + desired.near_surface > 0
        if desired.in_contact and desired.push_active:
            arm = add(above, sub(column(observer.model.X[e], 3), vec(observer.q, 4)))
            lever, short = cross(arm, vec(desired.normal)), (_SHORT_LEVER * tuning.height) ** 2
            lack = dot(lever, add(change, times(own.hidden, lever))) / (dot(lever, lever) + short)
            bound = force_bound(observer.fit, e, vec(desired.normal))
            # What is far more than friction could hide is a push on the body, and counts for none.
            wanted = 2 * clamp(lack, bound) - clamp(lack, 2 * bound)
        own.hidden += blend * (wanted - own.hidden)
        hidden = times(own.hidden * desired.in_contact, vec(desired.normal))
        put(own.unfiltered, add(vec(own.unfiltered, 3), hidden), 3)
    if not touches:
        put(state.moment_before_touch, add(vec(state.moment_before_touch), times(blend, change)))
