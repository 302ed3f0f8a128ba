"""The runner of the benchmarks, with scripts that only print."""

import importlib
import re
import shutil
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SCRIPT = """import sys
open("calls", "a").write(sys.argv[1])
print(f"chatter\\n| robot | 0° | 90° |\\n|---|--:|---|\\n| {sys.argv[1]} | 1.5 | 2 |")
sys.exit(sys.argv[1] == "broken")
"""


@pytest.fixture
def run(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    yield importlib.import_module("run")
    for name in ("run", "tables", "plots"):
        del sys.modules[name]


def test_every_table_has_its_script_and_its_place_in_the_page(run):
    tables = run.CAMPAIGN, *run.TABLES
    places = re.findall(r"<!--(\w+)-->.*?<!--end-->", run.PAGE.read_text("utf-8"), re.S)
    assert sorted(places) == sorted(table.name for table in tables)
    assert all((ROOT / "benchmarks" / table.command.split()[0]).exists() for table in tables)


def test_a_run_resumes_and_leaves_what_it_did_not_measure(run, tmp_path, monkeypatch):
    (tmp_path / "images").mkdir()
    page, script = Path(shutil.copy(run.PAGE, tmp_path)), tmp_path / "script.py"
    script.write_text(SCRIPT, "utf-8")
    tables = (
        run.Table("walking", 1, str(script), ["broken"]),
        run.Table("terrain", 10**6, str(script), ["slow"]),
        run.Table("shoves", 1, str(script), ["g1", "go2"], True, sys.modules["plots"].shoves),
    )
    for name, value in {"PAGE": page, "RESULTS": tmp_path, "TABLES": tables}.items():
        monkeypatch.setattr(run, name, value)
    monkeypatch.setattr(run, "version", lambda: "abc1234")
    monkeypatch.setattr("seiko_drake.simulation.warm_up.warm_up", lambda: None)
    monkeypatch.setattr(sys, "argv", ["run.py", "walking", "terrain", "shoves", "--minutes", "1"])
    monkeypatch.chdir(tmp_path)
    own = re.compile("<!--shoves-->.*?<!--end-->", re.S)
    before = own.split(page.read_text("utf-8"))
    assert (run.main(), run.main()) == (1, 1)
    assert Path("calls").read_text() == "broken" + "g1" + "go2" + "broken"
    assert own.split(after := page.read_text("utf-8")) == before
    assert "|---|---|---|\n| g1 | 1.5 | 2 |\n| go2 | 1.5 | 2 |\n" in own.search(after)[0]
    assert "commit abc1234" in own.search(after)[0] and Path("images/shoves.png").exists()
