"""The flags of the operator's page, which `teleop` and `connect` share, and what they print."""

from __future__ import annotations

import argparse
import io
import sys
from typing import Any

from seiko_drake.errors import InputError


def add_page_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--host", default="localhost", help="the address that the page listens on")
    parser.add_argument("--port", type=int, help="the page's port (default: the first free one)")
    purpose = "serve HTTPS, which a headset needs (default: on, unless the host is loopback)"
    parser.add_argument("--tls", action=argparse.BooleanOptionalAction, help=purpose)
    parser.add_argument("--cert", metavar="F.pem", help="serve HTTPS with this certificate")
    parser.add_argument("--key", metavar="F.pem", help="its private key, if that is apart")


def page_options(args: argparse.Namespace) -> dict[str, Any]:
    """The arguments of `OperatorPage`."""
    if not args.host.strip():
        raise InputError("--host is empty; give an address of this machine")
    return {key: getattr(args, key) for key in ("host", "port", "tls", "cert", "key")}


def announce(urls: list[str], options: dict[str, Any], purpose: str) -> None:
    """Prints the page's addresses. Over HTTPS, the first is a QR code too."""
    secure = urls[0].startswith("https")
    if warning := exposure_warning(options["host"], secure):
        print(warning, file=sys.stderr, flush=True)
    lines = [f"Open {urls[0]} {purpose}", *(f"  or {url}" for url in urls[1:])]
    if secure:
        lines.append(qr_code(urls[0]))
        if options["cert"] is None:
            lines.append("The certificate is this machine's own, so a browser warns of it once.")
        if not warning:
            lines.append("Only this machine can reach it. For a headset, add --host 0.0.0.0.")
    print("\n".join(lines), flush=True)


def qr_code(text: str) -> str:
    """Light on dark, whatever the terminal's own colours are."""
    import segno

    segno.make(text, error="L", micro=False).terminal(drawn := io.StringIO(), compact=True)
    form = "\033[97;40m{}\033[0m" if sys.stdout.isatty() else "{}"
    return "\n".join(map(form.format, drawn.getvalue().splitlines()))


def exposure_warning(host: str, secure: bool) -> str | None:
    """None if only this machine can reach `host`."""
    from seiko_drake.view.server import is_loopback

    if is_loopback(host):
        return None
    plain = "" if secure else ", and the token travels unencrypted"
    return f"Warning: listening on {host}. Anyone who can reach it can watch{plain}."
