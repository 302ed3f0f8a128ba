from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

pytestmark = pytest.mark.slow

NOTEBOOKS = Path(__file__).parents[1] / "notebooks"


@pytest.mark.parametrize(
    ("name", "pictures", "printed"),
    [
        ("1_first_reach", 3, "centre of pressure at the toe"),
        ("2_live_teleoperation", 2, "stayed up"),
        ("3_paper_experiments", 9, "anymal-lift: anymal stayed up"),
        ("4_wiring_by_hand", 1, "the hand rose by 10 cm"),
        ("5_walking_on_real_sensors", 2, "g1 stayed up"),
        ("6_a_persons_motion", 2, "g1 stayed up"),
        ("7_from_takes_to_a_policy", 2, "policy: 1 of 1 picks, 0 falls"),
    ],
)
def test_a_notebook_is_stored_clean_and_runs(name, pictures, printed, tmp_path):
    notebook = nbformat.read(NOTEBOOKS / f"{name}.ipynb", 4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs or cell.execution_count for cell in code)
    for cell in code:
        if "parameters" in cell.metadata.get("tags", ()):
            cell.source += "\nseconds = 0.3"  # nobody is there to drive
            cell.source += "\nrobots = ['anymal']"
            # Fitted to one take and tried at its place, the policy replays that take's actions.
            cell.source += "\ntake_seeds, trial_seeds, compare = [0], [0], False"
    NotebookClient(notebook, timeout=900, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in code for output in cell.outputs]
    text = "".join(output.get("text", "") for output in outputs)
    assert printed in text and "FELL" not in text and "MISSED" not in text
    kinds = [set(output.get("data", ())) for output in outputs]
    assert sum(bool(kind & {"image/png", "image/svg+xml"}) for kind in kinds) == pictures
