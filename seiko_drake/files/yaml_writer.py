"""Writing YAML that `read_yaml` reads back as it was."""

from __future__ import annotations

from typing import Any

import yaml

from seiko_drake.files.yaml_reader import read_scalar

_Dumper: Any = type("_Dumper", (getattr(yaml, "CSafeDumper", yaml.SafeDumper),), {})


def _text(dumper: Any, text: str) -> Any:
    """PyYAML quotes what YAML 1.1 would misread. Our reader also takes `1e3`, `08` and `inf`."""
    is_plain = read_scalar(text) == text and text.isprintable()
    return dumper.represent_scalar("tag:yaml.org,2002:str", text, None if is_plain else '"')


_Dumper.add_representer(str, _text)


def flow(value: dict[str, Any] | list[Any]) -> str:
    """Plain data on one line, such as `{at: 1, move_by: [0, 0, 0.1]}`."""
    text = yaml.dump(value, Dumper=_Dumper, default_flow_style=True, sort_keys=False, width=2**30)
    return text.removesuffix("\n")
