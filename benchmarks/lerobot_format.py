"""Writes a dataset, appends to it, and has the real LeRobot load it, train on it and edit it.

    python benchmarks/lerobot_format.py [--python PYTHON]

PYTHON is of an environment that has `lerobot[dataset]`. By default that is installed in
`.venv-lerobot`, with the `python3.12` on the PATH. It takes several GB.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from seiko_drake import Simulation, scenario_from_data
from seiko_drake.learning.dataset import lerobot
from seiko_drake.learning.dataset.write import write_dataset

HERE = Path(__file__).parent
FPS, TAKE = 25, 4.0  # frames then fall on ticks, and a take is more than one worker's piece
SCENARIO = {
    "robot": "g1",
    "cameras": {"side": {"position": [0.4, -1.6, 1], "rpy_deg": [0, 10, 90], "size": [160, 120]}},
    "terrain": [{"size": [0.4, 0.8, 0.6], "position": [0.6, 0, 0.3]}],
    "objects": [{"name": "can", "cylinder": [0.03, 0.1], "mass": 0.2, "position": [0.55, 0, 0.65]}],
    "commands": [{"effector": "right_hand", "move_by": [0.15, 0.1, 0.25], "over": TAKE}],
}


def environment():
    folder = HERE.parent / ".venv-lerobot"
    if not (folder / ".installed").exists():
        subprocess.run(["python3.12", "-m", "venv", folder], check=True)
        install = [folder / "bin/python", "-m", "pip", "install", "--quiet", "lerobot[dataset]"]
        subprocess.run(install, check=True)
        (folder / ".installed").touch()
    return folder / "bin/python"


def record(path, lengths, seen):
    """A take of each length. `seen` gets what the live cameras saw at some of the frames."""
    with Simulation(scenario_from_data(SCENARIO), log=path) as simulation:
        for length in lengths:
            simulation.reset()
            simulation.advance_to(0.04)
            simulation.start_take()
            for frame in range(round(length * FPS)):
                simulation.advance_to(0.04 + frame / FPS)
                seen.append({})
                for name in simulation.scenario.cameras if frame % 15 == 0 else ():
                    key = f"observation.images.{name}"
                    seen[-1][key] = simulation.picture(name)
                    seen[-1][f"{key}.depth"] = simulation.picture(name, depth=True)[..., None]
            simulation.advance_to(0.04 + length)
            simulation.end_take()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--python")
    python = parser.parse_args().python or environment()
    with tempfile.TemporaryDirectory() as name:
        folder, seen = Path(name), []
        record(folder / "a.npz", [TAKE, 0.8], seen)
        record(folder / "b.npz", [0.8, 0.8], seen)
        options = {"fps": FPS, "depth": True, "append": True}
        write_dataset(folder / "a.npz", folder / "dataset", "raise the hand", **options)
        lerobot.DATA_MB = lerobot.VIDEO_MB = 0  # so that each of these has files of its own
        write_dataset(folder / "b.npz", folder / "dataset", "lève la main", **options)
        pictures = {f"{k} {key}": one for k, row in enumerate(seen) for key, one in row.items()}
        np.savez(folder / "seen.npz", **pictures)
        offline = {"HF_HUB_OFFLINE": "1", "HF_HOME": str(folder / "cache"), "PYTHONPATH": ""}
        worker = [python, HERE / "lerobot_worker.py", folder, str(len(seen))]
        return subprocess.run(worker, env=os.environ | offline).returncode


if __name__ == "__main__":
    sys.exit(main())
