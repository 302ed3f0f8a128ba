import ast
import re
import runpy
import sys
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
pins = runpy.run_path(str(ROOT / "tests" / "lower_bounds.py"))["pins"]


def nodes():
    for path in sorted((ROOT / "seiko_drake").rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            yield path, node


def test_a_dependency_without_a_lower_bound_is_named():
    project = {"name": "p", "dependencies": ["a>=1.1,<2"], "optional-dependencies": {"x": []}}
    assert pins(project) == ["a==1.1"]
    with pytest.raises(ValueError, match="give 'b' a lower bound"):
        pins(project | {"optional-dependencies": {"x": ["b"]}})


def test_whatever_the_package_imports_is_declared_with_a_lower_bound():
    declared = set(re.findall(r"[\w-]+", " ".join(pins()).lower()))
    imported = set()
    for _, node in nodes():
        if isinstance(node, ast.Import | ast.ImportFrom):
            names = (
                [node.module] if isinstance(node, ast.ImportFrom) else [a.name for a in node.names]
            )
            imported |= {name.split(".")[0] for name in names}
    providers = packages_distributions()
    for module in imported - sys.stdlib_module_names - {"seiko_drake"}:
        assert declared & {n.lower().replace("_", "-") for n in providers.get(module, [module])}, (
            module
        )
