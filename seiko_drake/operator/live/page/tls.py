"""The page's certificate, and the addresses at which other machines find the page."""

from __future__ import annotations

import atexit
import datetime
import ipaddress
import os
import shutil
import socket
import ssl
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from seiko_drake.errors import InputError
from seiko_drake.files import atomic_write
from seiko_drake.files.cache import cache_folder, digest, locked
from seiko_drake.view.server import is_loopback

File = str | os.PathLike[str]

_EVERYWHERE = ("*", "0.0.0.0", "::")
_VALID, _RENEWED = 397, 365  # days: browsers take no certificate that lasts longer
_VIRTUAL = ("docker", "br-", "veth", "virbr", "vmnet", "tun")  # which no headset is on


class Certificate(NamedTuple):
    """Paths of PEM files."""

    cert: str
    key: str | None
    authority: str | None = None
    """What a client may trust, if the certificate is our own."""


def certificate_for(
    host: str, tls: bool | None, cert: File | None, key: File | None
) -> Certificate | None:
    """None for plain HTTP, which is the default on loopback alone."""
    if cert is None and key is not None:
        raise InputError("a key needs its certificate; give --cert too")
    if cert is not None:
        if tls is False:
            raise InputError("a certificate is given, but TLS is off; leave one of them out")
        return _checked(cert, key)
    if tls is None:
        tls = not is_loopback(host)
    return _own(["localhost", "127.0.0.1", "::1", *host_names(host)]) if tls else None


def host_names(host: str) -> list[str]:
    """What a browser may call a server that listens on `host`, the likeliest first."""
    if host not in _EVERYWHERE:
        return [host]
    import ifaddr

    found = []
    for adapter in sorted(ifaddr.get_adapters(), key=lambda one: one.name.startswith(_VIRTUAL)):
        for ip in adapter.ips:
            address = ipaddress.ip_address(ip.ip if isinstance(ip.ip, str) else ip.ip[0])
            if ip.is_IPv4 != (host == "::") and not (address.is_loopback or address.is_link_local):
                found.append(str(address))
    return [*found, "::1" if host == "::" else "localhost"]


def _checked(cert: File, key: File | None) -> Certificate:
    paths = [file and os.path.abspath(os.path.expanduser(file)) for file in (cert, key)]
    for given, path in zip((cert, key), paths, strict=True):
        if given is not None and not (path and os.path.isfile(path) and os.access(path, os.R_OK)):
            raise InputError(f"{given}: no such file, or it cannot be read")
    certificate = Certificate(str(paths[0]), str(paths[1]) if key else None)

    def no_password() -> str:
        raise InputError(f"{key or cert}: the key has a password; give one that has none")

    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(*certificate[:2], no_password)
    except ssl.SSLError as error:
        if "MISMATCH" in str(error.reason):
            raise InputError(f"{key or cert}: this key is not that of {cert}") from None
        files = f"{cert} and {key} are" if key else f"{cert} is"
        raise InputError(
            f"{files} not a certificate and its private key; give --cert and --key, both as PEM"
        ) from None
    return certificate


def _own(names: list[str]) -> Certificate:
    """It is kept, so that a browser warns once. Its authority's key is not: it signs no other."""
    import trustme

    names = sorted({*names, *filter(_is_plain, [socket.gethostname()])})
    path = _private_folder() / f"{digest(*names)}.pem"
    authority = path.with_suffix(".crt")
    with locked(path):
        if not (authority.exists() and _is_usable(path)):
            now, ca = (
                datetime.datetime.now(datetime.UTC),
                trustme.CA(None, 0, "seiko-drake", "page"),
            )
            start = now - datetime.timedelta(days=1)  # a headset's clock may be behind
            try:
                end = start + datetime.timedelta(days=_VALID)
                leaf = ca.issue_cert(*names, not_before=start, not_after=end)
            except ValueError as error:
                raise InputError(f"no certificate can name this host ({error})") from None
            for target, blob in (
                (authority, ca.cert_pem),
                (path, leaf.private_key_and_cert_chain_pem),
            ):
                with atomic_write(target) as file:
                    file.write(blob.bytes())
            path.chmod(0o600)
    return Certificate(str(path), None, str(authority))


def _is_plain(name: str) -> bool:
    return name.isascii() and name.replace("-", "").replace(".", "").isalnum()


def _is_usable(path: Path) -> bool:
    try:
        _checked(path, None)
    except InputError:
        return False
    return time.time() - path.stat().st_mtime < _RENEWED * 24 * 3600


def _private_folder() -> Path:
    folder = cache_folder() / f"tls-{os.getuid()}"
    try:
        folder.mkdir(0o700, parents=True, exist_ok=True)
        folder.chmod(0o700)  # which fails if the folder is someone else's
    except OSError:
        folder = Path(tempfile.mkdtemp(prefix="seiko-drake-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder
