"""The code in the tutorial and the architecture page runs, and does what they say."""

import inspect
import re
import tomllib
from pathlib import Path
from types import SimpleNamespace

import numba
import numpy as np
import pytest

from seiko_drake import Retargeter, load_robot, simulate
from seiko_drake.control.seiko import step

ROOT = Path(__file__).parents[1]


def text(page):
    return (ROOT / "docs" / f"{page}.md").read_text(encoding="utf-8")


def block(page, heading, language="python"):
    section = text(page).split(f"\n## {heading}\n")[1]
    return re.search(rf"```{language}\n(.*?)```", section, re.S)[1]


def execute(code):
    names = {}
    exec(code, names)
    return SimpleNamespace(**names)


@pytest.mark.slow
def test_the_tutorials_scenario(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scenario = block("tutorial", "Your own scenario", "yaml")
    Path("paw.yaml").write_text(scenario)
    assert execute(block("tutorial", "Your own scenario")).log.summary.ok

    lines = scenario.splitlines()
    lines.insert(3, "  " + re.search("add `(- .*?)` as the second", text("tutorial"))[1])
    Path("paw.yaml").write_text("\n".join([*lines, "duration: 2"]))
    summary = simulate("paw.yaml").summary
    assert not summary.fell and "rf foot: contact kept" in str(summary)


def test_the_tutorials_crate_is_the_shipped_one():
    scenario = (ROOT / "diagrams" / "g1-carry.yaml").read_text(encoding="utf-8")
    assert block("tutorial", "Carry a crate", "yaml") in scenario


@pytest.mark.slow
def test_the_tutorials_diagram():
    result = execute(block("tutorial", "Your own diagram"))
    assert result.robot.height - result.com[2] == pytest.approx(0.03, abs=0.003)


@pytest.mark.slow
def test_the_added_system_raises_the_foot():
    log = execute(block("architecture", "Add a system")).log
    assert log.summary.ok
    assert log.position_measured[-1, 0] == pytest.approx([0.2, 0.14, 0.08], abs=0.005)


@pytest.mark.slow
def test_a_cost_and_a_constraint_take_a_function_and_a_line_each(monkeypatch):
    def crouch_and_lean():
        seiko = Retargeter(load_robot("go2"))
        seiko.set_com_target(seiko.desired.com + np.array([0.03, 0.03, -0.15]))
        q = [seiko.step().q for _ in range(1500)][-1]
        return q[6], np.hypot(q[1], q[2])

    code = block("architecture", "Add a cost or a constraint")
    assert len(code.splitlines()) <= 20
    diff = block("architecture", "Add a cost or a constraint", "diff").splitlines()
    assert all(line[1:] in inspect.getsource(step.assemble.py_func) for line in diff[::2])
    # The added lines follow the cached kernel, since compiling it anew would take far longer.
    lines = [
        "def rest(tick, recovery):",
        *(line[1:].replace("upright.", "") for line in diff[1::2]),
    ]
    lines.append("    return tick.rows.equalities, tick.rows.inequalities")
    rest, assemble = numba.njit(execute(code + "\n".join(lines)).rest), step.assemble
    height, tilt = crouch_and_lean()
    monkeypatch.setattr(step, "assemble", lambda *args: assemble(*args) and rest(*args))
    new_height, new_tilt = crouch_and_lean()
    assert height < 0.24 and 0.25 <= new_height < 0.252
    assert new_tilt < tilt / 5


def test_the_architecture_page_lists_every_folder_in_the_order_of_the_layers():
    contracts = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]
    top, control = (re.findall(r"\w+", str(c["layers"])) for c in contracts["contracts"][:2])
    at = top.index("control")
    layers = [*top[:at], *(f"control/{name}" for name in control), *top[at + 1 :]]
    folders = [name for name in layers if (ROOT / "seiko_drake" / name / "__init__.py").exists()]
    assert re.findall(r"^\| `([\w/]+)/` \|", text("architecture"), re.M) == folders


def test_every_link_between_pages_leads_somewhere():
    broken = []
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / file if file else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {file}#{anchor}")
    assert broken == []


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
