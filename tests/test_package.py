"""The package as a whole: its imports, its public names and their documentation."""

import ast
import doctest
import graphlib
import importlib.util
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import mne_pac

ROOT = Path(mne_pac.__file__).parent
SUBPACKAGES = ["decoding", "decomposition", "simulation", "stats", "viz"]
PUBLIC = {
    **{name: getattr(mne_pac, name) for name in set(mne_pac.__all__) - {*SUBPACKAGES}},
    **{
        f"{package}.{name}": getattr(getattr(mne_pac, package), name)
        for package in SUBPACKAGES
        for name in getattr(mne_pac, package).__all__
    },
}


def imports_by_module():
    """List what each module imports: when it is loaded, for types and in functions."""
    graph = {}
    for path in ROOT.rglob("*.py"):
        *package, name = path.relative_to(ROOT.parent).with_suffix("").parts
        imported = graph[".".join([*package, name])] = set()
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                imported.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                relative = "." * node.level + (node.module or "")
                source = importlib.util.resolve_name(relative, ".".join(package))
                imported.update([source, *(f"{source}.{a.name}" for a in node.names)])
    return graph


def test_imports_run_one_way():
    graph = imports_by_module()
    graphlib.TopologicalSorter(graph).prepare()  # raises on a cycle


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, mne_pac; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"mne", "scipy", "matplotlib", "sklearn", "xarray"} & set(loaded)


def test_the_manual_lists_exactly_the_public_names():
    page = (Path(__file__).parents[1] / "doc" / "api.rst").read_text("utf-8")
    assert set(re.findall(r"^   ([\w.]+)$", page, re.MULTILINE)) == set(PUBLIC)


@pytest.mark.parametrize("name", sorted(PUBLIC))
def test_docstrings_name_every_parameter_and_their_examples_run(name):
    public = PUBLIC[name]
    text = inspect.getdoc(public)
    if inspect.isfunction(public) or name.startswith("decoding."):
        listed = re.findall(r"\w+", " ".join(re.findall(r"^([\w, ]+) : ", text, re.M)))
        assert set(inspect.signature(public).parameters) <= set(listed)
        assert ">>> " in text
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, None)
    assert not doctest.DocTestRunner().run(example).failed
