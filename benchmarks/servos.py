"""Talos on position servos: reaches at several speeds and loads, with and without compensation.

python benchmarks/servos.py [--hardware ideal|realistic]
"""

from __future__ import annotations

import argparse
from itertools import product
from typing import Any

from seiko_drake import scenario_from_data, simulate

SPEEDS, MASSES = (0.02, 0.1, 0.2, 0.4), (0, 4, 8, 12)  # m/s, kg
DISTANCE = 0.5  # m, forward


def trial(speed: float, mass: float, hardware: str, compensated: bool) -> dict[str, Any]:
    """The mass is in the hand from the start, and is not announced."""
    reach = {
        "at": 1,
        "effector": "left_hand",
        "move_by": [DISTANCE, 0, 0],
        "over": DISTANCE / speed,
    }
    return {
        "robot": "talos",
        "hardware": {"preset": hardware, "motors": "position", "force_sensors": True},
        "settings": {
            "servo_compensation": compensated,
            "estimate_loads": compensated,
            "catch_steps": False,
        },
        "payloads": [{"effector": "left_hand", "mass": mass}] if mass else [],
        "commands": [reach],
        "duration": 1 + DISTANCE / speed + 2.5,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hardware", default="ideal", help="all but the motors")
    args = parser.parse_args()
    for compensated in (True, False):
        stood = 0
        for speed, mass in product(SPEEDS, MASSES):
            data = trial(speed, mass, args.hardware, compensated)
            summary = simulate(scenario_from_data(data), log=False).summary
            stood += not summary.fell
            reach, error = summary.displacement["left_hand"][0], summary.tracking_rms["left_hand"]
            outcome = (
                f"FELL {summary.fall}"
                if summary.fell
                else f"reached {reach:.2f} m, {1e3 * error:.0f} mm RMS"
            )
            print(f"  {speed} m/s, {mass} kg: {outcome}", flush=True)
        word = "with" if compensated else "without"
        print(f"{word} compensation: stood {stood} of {len(SPEEDS) * len(MASSES)}")


if __name__ == "__main__":
    main()
