"""YAML as people save it, and the errors that its readers give."""

import json
import random

import numpy as np
import pytest

from seiko_drake.errors import InputError
from seiko_drake.files import Node, read_text, read_yaml

CLEAN = "# 30° turn\nname: no\nsteps:\n  - {gain: 1e-3, to: [1e4, -2, 010], quick: Yes}\n"


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "file.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_yaml(path)

    return read


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends_give_the_same_values(read, encoding, end):
    root = read(CLEAN.replace("\n", end).encode(encoding))
    (step,) = root["steps"].elements()
    assert root["name"].text() == "no"
    assert (step["gain"].number(), step["to"].vector(3)) == (0.001, (10000, -2, 10))
    assert step["quick"].boolean() is True
    assert step["gain"].where.endswith("file.yaml, line 4, steps[0].gain")


def test_pasted_text_aliases_and_merges(read):
    root = read("a: &foot {x:\xa0\u22121, y: 2}\nb: {<<: *foot, y: 3}\n---\n")
    assert root.plain() == {"a": {"x": -1, "y": 2}, "b": {"x": -1, "y": 3}}


@pytest.mark.parametrize("seed", range(20))
def test_json_reads_back_as_itself(read, seed):
    rng = random.Random(seed)

    def value(depth):
        choices = [rng.random() * 10 ** rng.randint(-20, 20), rng.randint(-9, 9), "1", True, None]
        if depth:
            choices += 3 * [[value(depth - 1) for _ in range(rng.randint(0, 3))]]
            choices += 3 * [{str(k): value(depth - 1) for k in range(rng.randint(0, 3))}]
        return rng.choice(choices)

    data = {"data": value(3)}
    assert read(json.dumps(data)).plain() == data


LAUGHS = "a0: &a0 [1, 1]\n" + "".join(f"a{k + 1}: &a{k + 1} [*a{k}, *a{k}]\n" for k in range(25))
CHAIN = "a0: &a0 [1]\n" + "".join(f"a{k + 1}: &a{k + 1} [*a{k}]\n" for k in range(50))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("a: 1\nb: 2\na: 3", "line 3: duplicate key 'a', also on line 1"),
        ("a:\n\tb: 1", "line 2: .*not tabs"),
        ("a: [1, 2\nb: 3", "line 2: .*from line 1"),
        ("# nothing\n", "empty"),
        ("a: 1\n---\na: 2", "line 3: a second document"),
        ("a: !!python/tuple [1]", "tag"),
        ("a: &a [*a]", "needs a complete &a"),
        ("[1]: 2", "a key must be a name"),
        ("a: café".encode("cp1252"), "line 1: .*save the file as UTF-8"),
        (b"PK\x03\x04\x00\x00\x00\x00 zip", "binary"),
        pytest.param("[" * 100_000, "nested deeper than the limit of 32", id="deep"),
        pytest.param(CHAIN, "nested deeper", id="deep by aliases"),
        pytest.param(LAUGHS, "aliases expand past", id="wide by aliases"),
    ],
)
def test_bad_yaml_is_refused(read, content, words):
    with pytest.raises(InputError, match=f"file.yaml.*{words}"):
        read(content)


def test_unreadable_files(tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(65 * 2**20)
    (tmp_path / "old").write_bytes(b"a\n\xe9")
    for name, words in {"huge": "64 MB", "none": "no such", ".": "folder", "old": "line 2"}.items():
        with pytest.raises(InputError, match=words):
            read_text(tmp_path / name)


@pytest.mark.parametrize(
    ("value", "take", "words"),
    [
        (float("nan"), Node.number, "not NaN"),
        (10**400, Node.number, "finite"),
        (True, Node.number, "must be a number"),
        ("0,5", Node.number, "decimals with a point"),
        ("0.5", Node.number, "leave out the quotes"),
        (1.5, Node.integer, "whole number"),
        (0, lambda node: node.number(above=0), "above 0"),
        ([1, 2], lambda node: node.vector(3), "3 numbers, not 2"),
        ([1, None], lambda node: node.vector(2), r"\[1\]: must be a number, not nothing"),
        ("maybe", Node.boolean, "true or false"),
        ("HNAD", lambda node: node.name(["foot", "hand"]), "nearest is 'hand'"),
        ({"ovre": 1}, lambda node: node.mapping(["at", "over"]), "ovre: .*nearest is 'over'"),
        ({}, lambda node: node["at"], "'at' is missing"),
        ("a:1", Node.items, "space after each colon"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_a_wrong_value_names_its_place(value, take, words):
    with pytest.raises(InputError, match=f"^settings, key.*{words}"):
        take(Node({"key": value}, "settings")["key"])


def test_numpy_values_and_defaults():
    node = Node({"v": np.arange(3), "empty": None})
    assert node["v"].vector(3) == (0, 1, 2)
    assert node.get("empty", np.float32(2)).number() == 2
