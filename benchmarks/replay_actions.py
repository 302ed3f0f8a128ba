"""Whether a scenario's actions, read from its dataset and replayed in `TeleopEnv`, meet its goal.

python benchmarks/replay_actions.py [SCENARIO...] [--action effectors joints]
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from seiko_drake import load_scenario, simulate
from seiko_drake.learning.dataset.write import write_dataset
from seiko_drake.learning.env import TeleopEnv
from seiko_drake.scenario.file import shipped_scenarios


def replay(scenario, kind, columns):
    actions = columns["action" if kind == "effectors" else "action.joints"]
    env = TeleopEnv(scenario, action=kind, cameras=[], duration=len(actions) / 30)
    env.reset(seed=0, options={"object_pose": scenario.props.drawing.start})
    errors, started = [], time.process_time()
    for action, later in zip(actions, [*columns["observation.state"][1:], None], strict=True):
        observation, _, terminated, _, info = env.step(action)
        if later is not None:
            errors.append((observation["observation.state"] - later)[: len(scenario.robot.joints)])
        if terminated:
            break
    speed = len(errors) / env.fps / (time.process_time() - started)
    verdict = "FELL" if info["fell"] else "met" if info["is_success"] else "; ".join(info["missed"])
    rms = np.sqrt(np.mean(np.square(errors)))
    return f"{verdict} ({len(errors) / env.fps:.1f} s, joints {rms:.3f} RMS off, {speed:.1f}×)"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", default=shipped_scenarios())
    parser.add_argument("--action", nargs="+", default=["effectors", "joints"])
    args = parser.parse_args()
    print("× is simulated time over CPU time")
    print("| scenario | actions | goal |\n|---|---|---|")
    for scenario in (s for s in map(load_scenario, args.scenarios) if s.goals):
        with tempfile.TemporaryDirectory() as name:
            simulate(scenario, log=Path(name, "log.npz"))
            write_dataset(Path(name, "log.npz"), Path(name, "dataset"), "replay", cameras=[])
            columns = pq.read_table(Path(name, "dataset/data")).to_pydict()
        for kind in args.action:
            print(f"| {scenario.name} | {kind} | {replay(scenario, kind, columns)} |", flush=True)


if __name__ == "__main__":
    main()
