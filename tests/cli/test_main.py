import io
import sys

from seiko_drake.cli.main import main


def test_a_terminal_without_unicode_gets_the_whole_output(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding="ascii"))
    assert main(["check", "go2"]) == 0
    assert b"N?m" in sys.stdout.buffer.getvalue()
