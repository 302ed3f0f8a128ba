"""The page's server over real sockets, with no simulation behind it."""

import http.client
import re
import socket
import time
from urllib.parse import urlsplit

import pytest
from pydrake.geometry import Sphere

from seiko_drake import InputError, OperatorPage, Viewer, load_robot
from seiko_drake.operator.live.driver import Notice
from seiko_drake.operator.live.page.channel import SILENCE
from seiko_drake.operator.live.page.orders import Halt, OrderReader
from seiko_drake.operator.live.page.server import MOST_BYTES, MOST_FRAME, MOST_RATE
from seiko_drake.operator.script.commands import Home, Stop
from seiko_drake.view.server import is_loopback


@pytest.fixture(scope="module")
def reader():
    return OrderReader(load_robot("go2"))


@pytest.fixture(autouse=True)
def channel(page, reader):
    page._channel.start(reader)
    return page._channel


def get(page, path):
    connection = http.client.HTTPConnection(urlsplit(page.url).netloc, timeout=120)
    connection.request("GET", path)
    response = connection.getresponse()
    return response.status, response.read()


def actions(channel):
    return [order.action for order in channel.take()]


def test_it_serves_its_own_files_and_no_others_and_never_the_token(page):
    status, index = get(page, "/")
    files = re.findall(r'(?:src|href)="([\w.]+)"', index.decode())
    assert status == 200 and "meshcat.js" in files
    for name in ["", *files, "setup.json"]:
        status, body = get(page, f"/{name}")
        assert status == 200 and page.token.encode() not in body
    for path in ("/server.py", "/../server.py", "/static/../page.py", "/download", "/cas-v1/.."):
        assert get(page, path)[0] == 404


def test_only_the_token_opens_the_channel(page, dial):
    for query in ("", "?token=", "?token=%C3%A9"):
        assert dial(f"/operator{query}").status == 403
    assert dial(f"/operator?token={page.token[:-1]}").status == 403
    assert dial().status == dial("/state").status == dial("/scene").status == 101


def test_other_origins_are_refused_even_with_the_token(page, dial):
    own = f"http://{urlsplit(page.url).netloc}"
    for path in ("/operator", "/state", "/scene"):
        path += f"?token={page.token}"
        assert dial(path, origin=own).status == 101
        for origin in ("http://elsewhere.invalid", "http://localhost:1", "null", f"{own}0"):
            assert dial(path, origin=origin).status == 403
    disguise = own.replace("localhost", "elsewhere.invalid")
    assert dial("/state", origin=disguise, host="elsewhere.invalid").status == 403


def test_the_scene_and_the_states_go_one_way(page, dial, channel):
    page.meshcat.SetObject("/ball", Sphere(0.1))
    page.set_status("waiting")
    scene, states = dial("/scene"), dial("/state")
    scene.until(lambda: any(b"/ball" in message for message in scene.messages))
    states.until(lambda: states.messages and states.messages[-1]["status"] == "waiting")
    for client in (scene, states):
        client.send({"home": True})
        assert client.close_code() == 1008
    assert actions(channel) == []


def test_the_limits_of_size(dial, channel):
    client = dial()
    assert "binary" in client.ask(b"{}")["error"]
    assert f"{MOST_BYTES} bytes" in client.ask('{"home": true}'.ljust(MOST_BYTES + 1))["error"]
    assert client.ask('{"id": 1}'.ljust(MOST_BYTES))["ok"]
    client.socket.sendall(b"\x81\xff" + (MOST_FRAME + 1).to_bytes(8) + bytes(4))  # its header
    assert client.close_code() == 1009
    assert actions(channel) == []


def test_a_flood_gets_errors_then_is_cut_off_and_its_stop_still_counts(dial, channel):
    client = dial()
    # In one piece, so that the rate does not depend on this process's share of the machine.
    for text in [b"{}"] * (MOST_RATE + 200) + [b'{"stop": true}'] + [b"{}"] * 20 * MOST_RATE:
        client.protocol.send_text(text)
    client.socket.settimeout(120)
    client.socket.sendall(b"".join(client.protocol.data_to_send()))
    assert client.close_code() == 1008
    assert f"{MOST_RATE} messages a second" in client.messages[0]["error"]
    client.until(lambda: channel.needs_resume)
    assert actions(channel) == [Stop()]


def test_a_driver_that_hangs_up_or_falls_silent_stops_the_robot(dial, channel):
    first, second = dial(), dial()
    first.send({"home": True})
    first.until(lambda: channel.driver)
    assert actions(channel) == [Home()]
    first.socket.close()
    second.until(lambda: not channel.driver)
    assert actions(channel) == [Halt(cause=Notice.LEFT)]

    channel.silence, began = SILENCE, time.monotonic()
    second.send({"home": True})
    second.until(lambda: Halt(cause=Notice.SILENT) in actions(channel))
    assert time.monotonic() - began >= 0.5


def test_a_hosts_button(page, dial):
    page.add_button("engage")
    assert dial().ask({"button": "engage", "id": 1})["ok"]
    assert page.clicks("engage") == 1
    with pytest.raises(InputError, match="nearest is 'engage'"):
        page.clicks("engaeg")


def test_readouts_reach_the_state_and_an_unknown_level_is_refused(page, dial):
    states = dial("/state")
    page.set_readouts([("battery", "18%", "alarm")])
    shown = [{"label": "battery", "text": "18%", "level": "alarm"}]
    states.until(lambda: states.messages and states.messages[-1]["readouts"] == shown)
    with pytest.raises(InputError, match="nearest is 'warning'"):
        page.set_readouts([("battery", "25%", "warnin")])
    page.set_readouts([])
    states.until(lambda: states.messages[-1]["readouts"] == [])


def test_each_page_has_its_own_token_and_a_dead_server_stops_the_robot(page):
    with OperatorPage() as other:
        address = urlsplit(other.url)
        assert other.token != page.token and len(other.token) >= 22
        hidden = [urlsplit(one.meshcat.web_url()).hostname for one in (page, other)]
        assert hidden[0] != hidden[1] and all(map(is_loopback, hidden))
        assert address.hostname == "localhost" and 7000 <= address.port < 8000
        other._server.process.kill()
        other._server.process.wait()
        other._poll()
        assert actions(other._channel) == [Halt(cause=Notice.NO_SERVER)]


def test_a_viewer_serves_the_scene_alone_one_way_and_to_its_own_origin(dial):
    with Viewer(port=0) as viewer:
        at = {"port": urlsplit(viewer.url).port}
        assert b"viewer.js" in get(viewer, "/")[1]
        assert dial("/operator?token=", **at).status == dial("/state", **at).status == 404
        assert dial("/scene", origin="http://elsewhere.invalid", **at).status == 403
        disguise = viewer.url.replace("localhost", "elsewhere.invalid")
        assert dial("/scene?token=", origin=disguise, host="elsewhere.invalid", **at).status == 403
        viewer.meshcat.SetObject("/ball", Sphere(0.1))
        scene = dial("/scene", origin=viewer.url, **at)
        scene.until(lambda: any(b"/ball" in message for message in scene.messages))
        scene.send(b"not a message of Meshcat's")
        assert scene.close_code() == 1008


def test_closing_frees_the_port_and_says_nothing(capfd):
    page = OperatorPage("127.0.0.1", 0)
    address = "127.0.0.1", urlsplit(page.url).port
    with socket.create_connection(address) as visitor:
        visitor.sendall(b"not HTTP\r\n\r\n")
        visitor.recv(1000)
    with socket.create_connection(address):
        page.close()
    assert page._server.process.returncode == 0 and capfd.readouterr().err == ""
    socket.create_server(address).close()
