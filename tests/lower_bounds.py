"""Prints each dependency of pyproject.toml, and of its extras, pinned to its lower bound."""

import re
import tomllib
from pathlib import Path

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]


def pins(project=PROJECT):
    groups = [project["dependencies"], *project["optional-dependencies"].values()]
    found = set()
    for requirement in (text for group in groups for text in group):
        if requirement.startswith(f"{project['name']}["):
            continue
        bounded = re.fullmatch(r"([\w.\[\],-]+)>=([\w.]+)(?:,[^;]+)?(;.*)?", requirement)
        if not bounded:
            raise ValueError(f"pyproject.toml: give {requirement!r} a lower bound, as name>=1.2")
        found.add(f"{bounded[1]}=={bounded[2]}{bounded[3] or ''}")
    return sorted(found)


if __name__ == "__main__":
    print("\n".join(pins()))
