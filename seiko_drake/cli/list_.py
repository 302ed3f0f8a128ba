"""`seiko-drake list`."""

from __future__ import annotations

import argparse

from seiko_drake.cli.main import DONE
from seiko_drake.files import read_yaml, shipped


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It takes none."""


def run(args: argparse.Namespace) -> int:
    print("Robots, with their effectors:")
    for path in sorted(shipped("models").glob("*.yaml")):
        print(
            f"  {path.stem:<22}{' '.join(name for name, _ in read_yaml(path)['effectors'].items())}"
        )
    print("Scenarios:")
    for path in sorted(shipped("diagrams").glob("*.yaml")):
        print(f"  {path.stem:<22}{read_yaml(path).get('about', '').value}")
    print(f"The files are in {shipped('models')} and {shipped('diagrams')}.")
    return DONE
