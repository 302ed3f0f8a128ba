"""The live page and the report, in real headless Chromium."""

import io

import numpy as np
import pytest
from PIL import Image

from seiko_drake import Phase
from seiko_drake.report import write_report
from seiko_drake.scenario import scenario_from_data

MARKUP = "<script>top.ran=1<!--><img src=x onerror=\"top.ran=1\">'+(top.ran=1)+'\\ $x^{$ &amp;"


def red_text(png):
    """How many pixels of the first message's row have the colour of a refusal or a stop."""
    image = np.asarray(Image.open(io.BytesIO(png)).convert("RGB")).astype(int)
    row = image[len(image) // 31 : 2 * len(image) // 31]
    return ((row[..., 0] > 130) & (row[..., 0] > 1.4 * row[..., 1])).sum()


@pytest.mark.slow
def test_keys_move_the_hand_and_lift_a_foot_and_a_closed_tab_stops(at_browser):
    operator = at_browser("valkyrie")
    start = operator.position("right_hand")
    operator.hold("W", 0.7)
    operator.wait(0.6)
    assert operator.position("right_hand") - start == pytest.approx([0.08, 0, 0], abs=0.015)

    operator.press("B", "1", "R")
    operator.wait_for("left_foot", Phase.FREE)
    operator.hold("E", 0.9)
    assert operator.position("left_foot")[2] > 0.04
    assert operator.heard("left foot: free")
    assert red_text(operator.screenshot()) == 0

    operator.set_pad([0, 0, 0, 0])
    operator.wait(0.032)
    operator.set_pad([0, 0, 0, -1])
    assert operator.travel("left_foot", 0.5) > 0.04
    operator.close()
    assert operator.travel("left_foot", 0.5) < 0.015
    assert operator.travel("left_foot", 0.2) < 1e-3
    assert operator.heard("a page was closed")

    operator.open()
    assert operator.travel("left_foot", 0.3) < 1e-3
    assert red_text(operator.screenshot()) > 100
    assert operator.errors == []


@pytest.mark.slow
def test_buttons_an_unplugged_gamepad_and_names_that_look_like_markup(at_browser, tmp_path):
    box = {"name": f"</script>{MARKUP}", "size": [0.2, 0.2, 0.2], "position": [2, 0, 0.1]}
    effectors = {MARKUP: {"body": "base", "kind": "free"}}
    data = {"robot": "anymal", "terrain": [box], "effectors": effectors}
    operator = at_browser(scenario_from_data(data, MARKUP), log=True)
    page = operator.page

    operator.set_pad([0, 0, 0, 0])
    operator.wait(0.032)
    operator.set_pad([0, -1, 0, 0])
    assert operator.travel("hand", 0.7) > 0.03
    operator.set_pad(None)
    operator.wait(0.5)
    assert operator.travel("hand", 0.2) < 1e-3

    page.get_by_text("Open Controls").click()
    for label in (f"6: {MARKUP}", "C: add the contact"):
        before = operator.count_clicks()
        page.get_by_text(label, exact=True).click()
        operator.until(lambda: operator.count_clicks() > before)  # noqa: B023
        operator.wait(0.16)
    assert operator.heard(f"{MARKUP}: contact refused")

    ghost = "viewer.scene_tree.find(['seiko', 'ghost']).object.visible"
    assert page.evaluate(ghost)
    operator.press("G")
    operator.until(lambda: not page.evaluate(ghost))
    assert page.evaluate("window.ran") is None and operator.errors == []

    log = operator.simulation.finish()
    assert write_report(log, tmp_path / "report.html") == []
    check_report(operator, log, tmp_path / "report.html")


def check_report(operator, log, path):
    """It opens offline, keeps names as text, and its replay shows the logged motion."""
    page, fetched = operator.page, []
    page.on("request", lambda request: fetched.append(request.url.split(":")[0]))
    page.context.set_offline(True)
    page.goto(path.as_uri())
    operator.until(lambda: page.evaluate("!!frames[0]?.viewer"))
    page.evaluate("frames[0].viewer.render = () => {}; 0")
    operator.until(lambda: page.evaluate("!document.getElementById('play').disabled"))
    assert page.locator("h1").text_content() == MARKUP
    assert f"{MARKUP}: contact refused" in page.locator("#events").text_content()
    assert page.evaluate("[...document.images].map(i => i.naturalWidth > 0)") == [True] * 7

    hand = "frames[0].viewer.scene_tree.find(['seiko', 'effectors', '4']).object.position.toArray()"
    for t in (1.2, 0.4):
        page.locator("#time").fill(str(t))
        logged = log.position_measured[np.searchsorted(log.t, t), 4]
        assert page.evaluate(hand) == pytest.approx(logged, abs=1e-3)
    page.locator("#play").click()
    operator.until(lambda: page.evaluate(hand)[0] > log.position_measured[-1, 4, 0] - 1e-3)
    assert set(fetched) <= {"file", "data", "blob"}
    assert page.evaluate("window.ran") is None and operator.errors == []
