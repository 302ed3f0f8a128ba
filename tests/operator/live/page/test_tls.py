"""The page over HTTPS. Every server here listens on loopback."""

import http.client
import ssl
import stat
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import urlsplit

import ifaddr
import pytest
import segno
import trustme
from cryptography import x509

from seiko_drake import InputError, OperatorPage
from seiko_drake.cli.main import main
from seiko_drake.operator.live.page import tls

UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(tls, "cache_folder", lambda: tmp_path / "cache")


@pytest.fixture
def files(tmp_path):
    """A user's own authority, certificate and key, and another certificate's key."""
    ca = trustme.CA()
    leaf, other = ca.issue_cert("localhost"), ca.issue_cert("localhost")
    blobs = ca.cert_pem, leaf.cert_chain_pems[0], leaf.private_key_pem, other.private_key_pem
    paths = {name: str(tmp_path / f"{name}.pem") for name in ("ca", "cert", "key", "other")}
    for path, blob in zip(paths.values(), blobs, strict=True):
        blob.write_to_path(path)
    return SimpleNamespace(**paths)


def get(page, authority, path, **headers):
    trust = ssl.create_default_context(cafile=authority)
    trust.verify_flags |= ssl.VERIFY_X509_STRICT
    connection = http.client.HTTPSConnection(urlsplit(page.url).netloc, context=trust, timeout=120)
    try:
        connection.request("GET", path, headers=headers)
        answer = connection.getresponse()
        return answer.status, answer.read()
    finally:
        connection.close()


def test_the_token_and_the_origin_rules_hold_over_https(files, capfd):
    with OperatorPage(port=0, tls=True) as page:
        origin, channel = page.url.partition("/?")[0], f"/operator?token={page.token}"
        assert origin.startswith("https://localhost:") and page.channel_url.startswith("wss://")
        assert b"Enter VR" in get(page, page.authority, "/")[1]
        offered = get(page, page.authority, "/authority.crt")[1]
        assert offered == Path(page.authority).read_bytes() and b"PRIVATE" not in offered
        assert get(page, page.authority, channel, **UPGRADE, Origin=origin)[0] == 101
        assert get(page, page.authority, "/operator?token=x", **UPGRADE)[0] == 403
        assert get(page, page.authority, channel, **UPGRADE, Origin="https://localhost:1")[0] == 403
        with pytest.raises(ssl.SSLCertVerificationError):
            get(page, files.ca, "/")
        plain = http.client.HTTPConnection(urlsplit(page.url).netloc, timeout=120)
        plain.request("GET", "/")
        with pytest.raises(ConnectionError):
            plain.getresponse()
        assert get(page, page.authority, "/")[0] == 200
    assert capfd.readouterr().err == ""


def test_a_users_own_certificate_is_served(files):
    with OperatorPage(port=0, cert=files.cert, key=files.key) as page:
        assert get(page, files.ca, "/")[0] == 200 and page.authority is None
        assert get(page, files.ca, "/authority.crt")[0] == 404


def test_beyond_loopback_the_default_is_a_certificate_for_each_address(monkeypatch):
    addresses = {"lo": "127.0.0.1", "docker0": "198.51.100.1", "wlan0": "192.0.2.7"}
    adapters = [ifaddr.Adapter(k, k, [ifaddr.IP(ip, 24, k)]) for k, ip in addresses.items()]
    monkeypatch.setattr(ifaddr, "get_adapters", lambda: adapters)
    assert tls.host_names("0.0.0.0") == ["192.0.2.7", "198.51.100.1", "localhost"]
    assert tls.certificate_for("localhost", None, None, None) is None
    assert tls.certificate_for("0.0.0.0", False, None, None) is None

    path = Path(tls.certificate_for("0.0.0.0", None, None, None).cert)
    made = x509.load_pem_x509_certificate(content := path.read_bytes())
    names = made.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    assert {"192.0.2.7", "198.51.100.1", "localhost"} <= {str(name.value) for name in names}
    assert (made.not_valid_after_utc - made.not_valid_before_utc).days < 398
    assert [stat.S_IMODE(one.stat().st_mode) for one in (path, path.parent)] == [0o600, 0o700]
    assert Path(tls.certificate_for("0.0.0.0", None, None, None).cert).read_bytes() == content
    path.write_bytes(content[:300])
    assert b"END CERTIFICATE" in Path(tls.certificate_for("*", True, None, None).cert).read_bytes()


def test_a_bad_certificate_is_named(files):
    for keys, message in [
        ({"key": files.key}, "give --cert too"),
        ({"cert": files.cert, "key": "absent.pem"}, "absent.pem: no such file"),
        ({"cert": files.cert}, "is not a certificate and its private key"),
        ({"cert": files.key, "key": files.cert}, "are not a certificate and its private key"),
        ({"cert": files.cert, "key": files.other}, "this key is not that of"),
        ({"cert": files.cert, "key": files.key, "tls": False}, "TLS is off"),
    ]:
        with pytest.raises(InputError, match=message):
            OperatorPage(**keys)


def test_teleop_prints_the_address_and_its_qr_code(capsys):
    assert main(["teleop", "go2", "--tls", "--port", "0", "--duration", "0.02"]) == 0
    first, *lines = capsys.readouterr().out.splitlines()
    url = first.split()[1]
    assert url.startswith("https://localhost:")
    rows = [line for line in lines if set(line) <= set(" ▀▄█")]
    dark = [[mark in half for mark in row] for row in rows for half in (" ▄", " ▀")]
    wanted = [list(map(bool, row)) for row in segno.make_qr(url, error="L").matrix_iter()]
    assert dark[: len(wanted)] == wanted
