import runpy

import pytest

from seiko_drake.files import shipped


@pytest.fixture(scope="session")
def take():
    """`take(*moves)` is the text of a generated BVH file."""
    return runpy.run_path(str(shipped("diagrams") / "make_capture.py"))["take"]
