"""`seiko-drake init`."""

from __future__ import annotations

import argparse
import os
import shlex
import sys
from pathlib import Path
from typing import Any

from seiko_drake.cli.main import DONE, FAILED
from seiko_drake.cli.outputs import check_outputs
from seiko_drake.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "model",
        metavar="MODEL",
        help="a URDF, SDFormat, MJCF or xacro file, or its package:// address",
    )
    parser.add_argument(
        "-o", "--output", metavar="ROBOT.yaml", help="the file to write (default: print it)"
    )
    parser.add_argument("--force", action="store_true", help="overwrite that file if it exists")
    for flag, metavar, purpose in (
        ("--package", "NAME=FOLDER", "where a ROS package is"),
        ("--arg", "NAME=VALUE", "an argument of a xacro file"),
    ):
        parser.add_argument(
            flag, action="append", default=[], metavar=metavar, help=f"{purpose}; may be repeated"
        )
    parser.add_argument("--keyframe", metavar="NAME", help="the MJCF keyframe to stand in")
    parser.add_argument(
        "--ignore", action="append", default=[], metavar="ELEMENT", help="what to do without"
    )


def run(args: argparse.Namespace) -> int:
    check_outputs(args.model, "the model", {"--output": args.output})
    if args.output and os.path.exists(args.output) and not args.force:
        raise InputError(f"{args.output} exists; name another file, or overwrite it with --force")
    keys = {
        "urdf": args.model,
        "packages": _pairs(args.package, "--package"),
        "xacro_args": _pairs(args.arg, "--arg"),
        "keyframe": args.keyframe,
        "ignore": args.ignore,
    }
    keys = {key: value for key, value in keys.items() if value}
    from seiko_drake.control.body.standing import assess
    from seiko_drake.files import Node, atomic_write
    from seiko_drake.robot.guess.guess import guess
    from seiko_drake.robot.guess.text import description_text, sentence
    from seiko_drake.robot.load import guessed_robot
    from seiko_drake.robot.model_file.vendor import read_vendor

    vendor = read_vendor(Node(keys, "init"), Path.cwd())
    found = guess(vendor)
    folder = Path(os.path.realpath(args.output)).parent if args.output else Path.cwd()
    text = description_text(found, _seen_from(folder, keys))
    if args.output:
        with atomic_write(args.output, "w") as file:
            file.write(text)
    else:
        print(text, end="")

    out = sys.stdout if args.output else sys.stderr
    names = [name for group in found.groups["effectors"] for name in group]
    print(f"Guessed: the effectors {', '.join(names)}.", file=out)
    if "base_rpy_deg" not in found.groups:
        print("  - The root link is upright, and faces forward.", file=out)
    for reason in (reason for reasons in found.reasons.values() for reason in reasons):
        print(f"  - {sentence(reason)}", file=out)
    try:
        standing = assess(guessed_robot(vendor, found, keys, args.output or "the guess"))
        can_stand, advice = standing.can_stand, standing.advice
    except InputError as error:
        can_stand, advice = False, (str(error),)
    print("It can stand like this." if can_stand else "It CANNOT stand like this.", file=out)
    for line in advice:
        print(f"  - {line}", file=out)
    if args.output:
        print(
            f"Wrote {args.output}. See it with: seiko-drake check --view {shlex.quote(args.output)}"
        )
    return DONE if can_stand else FAILED


def _pairs(words: list[str], flag: str) -> dict[str, str]:
    for word in words:
        if "=" not in word[1:]:
            raise InputError(f"{flag} {word}: write it as NAME=VALUE")
    return {name.removesuffix(":"): value for name, value in (w.split("=", 1) for w in words)}


def _seen_from(folder: Path, keys: dict[str, Any]) -> dict[str, Any]:
    """The keys, with their paths as a description in `folder` has to give them."""
    from seiko_drake.robot.model_file.addresses import installed_address

    def moved(path: str) -> str:
        whole = os.path.abspath(os.path.expanduser(path))
        is_near = os.path.commonpath([whole, folder]) != os.sep
        return os.path.relpath(whole, folder) if is_near else whole

    model = keys["urdf"]
    if "://" not in model:
        model = installed_address(Path(os.path.abspath(model))) or moved(model)
    packages = {name: moved(place) for name, place in keys.get("packages", {}).items()}
    return keys | {"urdf": model} | ({"packages": packages} if packages else {})
