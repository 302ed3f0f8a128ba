"""Reading users' files with errors that say where and why, and writing without loss."""

from seiko_drake.files.names import unknown_name
from seiko_drake.files.node import Node
from seiko_drake.files.output import atomic_write, check_writable
from seiko_drake.files.shipped import shipped
from seiko_drake.files.text import read_text
from seiko_drake.files.yaml_reader import read_yaml

__all__ = [
    "Node",
    "atomic_write",
    "check_writable",
    "read_text",
    "read_yaml",
    "shipped",
    "unknown_name",
]
