"""The packages' shape, and what they say they need."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions

import pytest

from tlals_app.paths import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
EXTRAS = PROJECT["optional-dependencies"]
OURS = {"tlals_core", "tlals_app", "benchmarks", "tests"} | {
    path.stem for path in (ROOT / "tests").iterdir()
}

# CI leaves out the bench extra.
UNINSTALLED = {"surprise": ["scikit-surprise"], "sklearn": ["scikit-learn"]}


def normal(name):
    return re.sub(r"[-_.]+", "-", re.match(r"[\w.-]+", name)[0]).lower()


def imported(folder):
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name.split(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield node.module.split(".")[0]


@pytest.mark.parametrize(
    ("folders", "extras"),
    [(("tlals_core", "tlals_app", "pages"), ["cluster"]), (("tests", "benchmarks"), EXTRAS)],
    ids=["product", "development"],
)
def test_every_imported_package_is_declared(folders, extras):
    required = PROJECT["dependencies"] + [name for one in extras for name in EXTRAS.get(one, ())]
    declared, providers = set(map(normal, required)), UNINSTALLED | packages_distributions()
    modules = {name for folder in folders for name in imported(folder)}
    undeclared = {
        module
        for module in modules - OURS - sys.stdlib_module_names
        if not declared & set(map(normal, providers.get(module, [module])))
    }
    assert undeclared == set()


@pytest.mark.parametrize("package", ["tlals_core", "tlals_app"])
def test_a_package_has_few_loose_modules(package):
    assert len(list((ROOT / package).glob("*.py"))) <= 8
