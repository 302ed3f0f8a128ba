import random

from seiko_drake import save_scenario
from seiko_drake.files import read_yaml

LOOKALIKES = [
    "1e3",
    "08",
    "inf",
    "-.INF",
    "NaN",
    "1_000",
    "+5",
    "5.",
    "\u22121",
    "tRuE",
    "nuLL",
    "~",
]
LETTERS = "01eE.+-_ \n\t\xa0\x85\u2028:#'\"\\{}[],&*!?|>%infaé"


def test_text_comes_back_as_the_same_text(tmp_path):
    rng = random.Random(0)
    texts = ["".join(rng.choices(LETTERS, k=rng.randrange(6))) for _ in range(2000)] + LOOKALIKES
    data = {f"about {k}": text for k, text in enumerate(texts)}
    data["terrain"] = [{"name": text, text: [text]} for text in texts]
    save_scenario(data, tmp_path / "s.yaml")
    assert read_yaml(tmp_path / "s.yaml").plain() == data


def test_other_values_keep_their_type(tmp_path):
    values = [1e3, 1e-7, 1e22, -0.5, 8, float("inf"), True, None, [], {}]
    save_scenario({"values": values}, tmp_path / "s.yaml")
    assert repr(read_yaml(tmp_path / "s.yaml").plain()["values"]) == repr(values)
