"""The descriptions and scenarios that come with the package."""

from pathlib import Path
from typing import Literal


def shipped(kind: Literal["models", "diagrams"]) -> Path:
    """The folder of that name: inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).resolve().parent.parent
    inside = package / "_shipped" / kind
    return inside if inside.is_dir() else package.parent / kind
