"""Takes and the camera's picture, on the page in headless Chromium."""

import io
import time
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from seiko_drake import load_log, load_scenario, scenario_from_data, write_dataset
from seiko_drake.hardware.balance import StackBalance, at_cycle_rate
from seiko_drake.hardware.console import process
from seiko_drake.hardware.console.desk import Desk
from seiko_drake.hardware.console.logbook import Ending, Logbook
from seiko_drake.hardware.reading import Reading

pytestmark = pytest.mark.slow

PATIENCE = 120  # s
BALL = {"name": "ball", "sphere": 0.1, "mass": 1, "position": [1.0, 0.25, 0.1]}
STAGE = {"robot": "go2", "objects": [BALL | {"random": {"x": [1.1, 1.3], "y": [-0.3, 0.3]}}]}


@pytest.fixture(scope="module")
def tab(browser, served):
    tab = browser.new_page(viewport={"width": 900, "height": 500})
    tab.set_default_timeout(1000 * PATIENCE)
    expect.set_options(timeout=1000 * PATIENCE)
    tab.faults = []
    tab.on("pageerror", lambda error: tab.faults.append(str(error)))
    tab.goto(served.url)
    tab.wait_for_function("() => window.page?.link.socket")
    yield tab
    tab.close()
    assert tab.faults == []


def until(condition):
    end = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < end, "the page did not answer"
        time.sleep(0.02)


def test_one_key_starts_keeps_and_discards_takes(tab, page, operator_class, tmp_path):
    files = {"log": tmp_path / "a.npz", "record": tmp_path / "a.yaml"}
    operator = operator_class(scenario_from_data(STAGE), page, **files)

    def press(text, hold=False):
        presses = sum(page._channel.clicks.values())
        tab.keyboard.down("y") if hold else tab.keyboard.press("y")
        until(lambda: page._poll() or sum(page._channel.clicks.values()) > presses)
        tab.keyboard.up("y")
        operator.wait(0.2)
        expect(tab.locator("#take")).to_have_text(text)

    with operator.drive:
        expect(tab.locator("#take")).to_have_text("No take yet")
        press("Take 1 is recording")
        press("Take 1 kept; 1 kept in all")
        press("Take 2 is recording")
        press("Take 2 discarded; 1 kept in all", hold=True)
        press("Take 3 is recording")
    log = load_log(files["log"])
    takes = log.summary.takes
    assert [take.outcome for take in takes] == ["kept", "discarded", "unfinished"]
    assert [take.end - take.start for take in takes] == pytest.approx([0.2] * 3)
    assert log.summary.duration == pytest.approx(1.08) and (np.diff(log.t) > 0).all()
    first, *later = log.object_pose[log.t.searchsorted([take.start for take in takes]), 0, 4:6]
    assert first == pytest.approx([1.0, 0.25], abs=1e-3) and (later[0] != later[1]).all()
    assert all(1.099 < x < 1.301 and abs(y) < 0.301 for x, y in later)
    assert operator.heard("The recording ends here")
    assert load_scenario(files["record"]).duration == pytest.approx(takes[0].end)


def test_a_take_can_be_marked_while_another_client_drives(page, dial, operator_class):
    operator, tracker, pedal = operator_class("go2", page, log=True), dial(), dial()
    tracker.send({"home": True})
    tracker.until(lambda: page._channel.driver is not None)
    assert "another client" in pedal.ask({"button": "end the drive"})["error"]
    assert pedal.ask({"button": "take", "id": 1})["ok"]
    operator.wait(0.008)
    assert operator.heard("Take 1 is recording")


def test_the_page_shows_what_drakes_camera_sees(tab, page, operator_class):
    operator = operator_class(scenario_from_data(STAGE), page)
    expect(tab.locator("#take")).to_be_hidden()
    tab.keyboard.press("y")
    expect(tab.locator("#alerts")).to_contain_text("takes need a log")
    tab.keyboard.press("p")
    expect(tab.locator("#camera button")).to_have_text("Camera: head")

    def ball(picture):
        return picture[..., 0].astype(int) - picture[..., 2] > 25  # nothing else is red

    def agrees():
        shot = Image.open(io.BytesIO(tab.locator("#camera canvas").screenshot()))
        shown = ball(np.array(shot))[:240, :320]
        return (shown & seen).sum() > 0.85 * (shown | seen).sum()

    seen = ball(operator.simulation.picture("head"))
    assert seen.sum() > 1000
    until(agrees)
    tab.keyboard.press("p")
    expect(tab.locator("#camera canvas")).to_be_hidden()


def test_connect_marks_takes_and_they_become_a_dataset(page, tmp_path, caplog):
    scenario = at_cycle_rate(scenario_from_data(STAGE))
    balance, book = StackBalance(scenario, scripted=False), Logbook(scenario, tmp_path / "a.npz")
    joints, imu = np.r_[scenario.q_start[7:], np.zeros(12)], np.r_[1.0, np.zeros(8), 9.81]

    def receive():
        page._channel.clicks["take"] += balance.time in (0.04, 0.16)
        if balance.time >= 0.2:
            return [("end", Ending())]
        sent = [balance.step(Reading(joints, imu, np.zeros(12))) for _ in range(20)]
        return [("row", balance.row(np.zeros(12), sent[-1]))] * 20

    pipe = SimpleNamespace(closed=False, receive=receive, send=lambda *_: None)
    ending = process._follow(pipe, book, Desk(scenario, page, print))
    book.keeper.close(book.finish(ending))
    (take,) = load_log(tmp_path / "a.npz").summary.takes
    assert (take.start, take.end, take.outcome) == (0.08, 0.2, "kept")
    info = write_dataset(tmp_path / "a.npz", tmp_path / "dataset", "stand")
    assert info["total_frames"] == 3 and "object_pose" not in info["features"]
    assert "not what a real camera saw" in caplog.text
