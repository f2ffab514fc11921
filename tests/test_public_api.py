"""Every public name imports and is documented, and imports inside the package point one way."""

import ast
import importlib
import inspect
import re
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import scvx

ROOT = Path(__file__).resolve().parents[1]
REFERENCE = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
SUBMODULES = ["cvxclustr", "datasets", "io", "losses", "plot", "r_compat", "r_random", "scvxclustr"]
MODULES = [scvx, *(importlib.import_module(f"scvx.{name}") for name in SUBMODULES)]
PUBLIC = {f"{module.__name__}.{name}": (module, name) for module in MODULES for name in module.__all__}
HEAVY = {"joblib", "matplotlib", "openpyxl", "pandas", "rdata", "rpy2", "sklearn", "statsmodels", "tqdm"}

# A part of scvx may import the layers below its own, and no other part of its own layer.
LAYERS = [
    {"_convergence"},
    {"_kernels", "_defaults", "_moved", "_typing", "_warnings", "_progress"},
    {"_agreement", "_labels", "_validation"},
    {"_threads", "_r_sampling"},
    {"graph", "losses", "r_random"},
    {"solvers", "_mirror", "datasets"},
    {"screening"},
    {"model", "diagnostics", "cvxclustr", "scvxclustr"},
    {"tuning", "r_compat", "io"},
    {"estimators"},
    {"_biconvex", "_network"},
    {"plot"},
    {"cli"},
    {"__main__"},
]
HEIGHT = {part: height for height, layer in enumerate(LAYERS) for part in layer}


def arguments(function):
    return set(inspect.signature(function).parameters) - {"self"}


def documented(function):
    """The names under Parameters, and the arguments it shares with a function of which it says "See"."""
    text = inspect.getdoc(function)
    section = re.search(r"^Parameters\n-+\n(.*?)(?=^\w[\w ]*\n-+$|\Z)", text, re.MULTILINE | re.DOTALL)
    entries = re.findall(r"^\*{0,2}(\w+(?:,\s+\*{0,2}\w+)*)(?: : .*)?$", section[1] if section else "", re.M)
    names = set(re.findall(r"\w+", " ".join(entries)))
    for sentence in re.findall(r"See (`.*?) for the", text):
        for other in re.findall(r"`(\w+)`", sentence):
            names |= documented(getattr(scvx, other)) & arguments(function)
    return names


def is_called_by_users(thing):
    """Results are built by the package, and document Attributes instead."""
    if inspect.isclass(thing):
        is_builtin = issubclass(thing, (tuple, dict, float, Exception))
        has_fields = is_builtin or hasattr(thing, "__dataclass_fields__")
        return not has_fields and thing not in (scvx.Path, scvx.NetworkPath, scvx.RList)
    return callable(thing)


@pytest.fixture(scope="module")
def trees():
    """The syntax tree of every module, under its installed name."""
    return {
        ".".join([*prefix, *path.relative_to(ROOT).with_suffix("").parts]): ast.parse(path.read_bytes())
        for folder, prefix in (("scvx", []), ("r_compat", ["scvx"]))
        for path in (ROOT / folder).rglob("*.py")
    }


def imports(module, tree):
    """The dotted names that a module takes from scvx, inside functions too."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name.startswith("scvx."))
        elif isinstance(node, ast.ImportFrom):
            package = module.split(".")[: -node.level] if node.level else []
            base = ".".join([*package, *filter(None, [node.module])])
            if base.split(".")[0] == "scvx":
                yield from (f"{base}.{alias.name}" for alias in node.names)


def wrong_way(module, tree):
    own = module.split(".")[1]
    # A name that scvx itself exports is judged by where it is defined.
    homes = (getattr(getattr(scvx, name[5:], None), "__module__", name) for name in imports(module, tree))
    parts = {home.split(".")[1] for home in homes} - {own, "__version__"}
    return sorted(part for part in parts if HEIGHT[part] >= HEIGHT[own])


@pytest.mark.parametrize("dotted", PUBLIC)
def test_public_name_is_documented(dotted):
    module, name = PUBLIC[dotted]
    thing = getattr(module, name)
    assert thing.__doc__
    assert re.search(rf"`(scvx\.)?{name}[`(]", REFERENCE), "add it to docs/api.md"
    if is_called_by_users(thing) and module.__name__ != "scvx.r_compat":
        assert documented(thing) == arguments(thing)


@pytest.mark.parametrize("name", ["compare", "parity_report", "to_r"])
def test_the_bridge_documents_its_own_functions(name):
    function = getattr(scvx.r_compat, name)
    assert documented(function) == arguments(function)


def test_public_methods_have_docstrings():
    classes = {thing for module, name in PUBLIC.values() if inspect.isclass(thing := getattr(module, name))}
    missing = {
        f"{owner.__name__}.{name}"
        for public in classes
        for owner in public.__mro__
        if owner.__module__.startswith("scvx")
        for name, member in vars(owner).items()
        if not name.startswith("_")
        and (inspect.isroutine(member) or isinstance(member, property))
        and not inspect.getdoc(getattr(owner, name))
    }
    assert missing == set()


def test_the_reference_lists_only_real_names_and_arguments():
    things = {name: getattr(module, name) for module, name in reversed(PUBLIC.values())}
    calls = re.findall(r"^\| `(\w+)\((.*?)\)`", REFERENCE, re.MULTILINE)
    assert calls
    for name, listed in calls:
        shown = re.findall(r"(?:^|, )\**(\w+)", listed)
        assert shown == list(inspect.signature(things[name]).parameters)[: len(shown)], name
        assert listed.endswith("...") or len(shown) == len(arguments(things[name])), name


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [("", HEAVY | {"numpy", "scipy"}), ("scvx.solve, scvx.cvxclust, scvx.Graph", HEAVY)],
    ids=["import", "solvers"],
)
def test_nothing_heavy_is_loaded(code, unwanted):
    script = f"import sys, scvx\n{code}\nprint(*sys.modules)"
    run = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True, check=True)
    assert unwanted & set(run.stdout.split()) == set()


def test_imports_point_down_the_layers(trees):
    found = {module: wrong_way(module, tree) for module, tree in trees.items() if module != "scvx.__init__"}
    assert {module: parts for module, parts in found.items() if parts} == {}


def test_no_modules_import_each_other(trees):
    needs = {
        module: {name if name in trees else name.rpartition(".")[0] for name in imports(module, tree)}
        for module, tree in trees.items()
    }
    assert "scvx.graph._graph" in needs["scvx.graph._knn"]
    TopologicalSorter(needs).prepare()  # Raises CycleError, which names the modules.


@pytest.mark.parametrize(
    "line",
    [
        "import scvx.solvers._fit",
        "from scvx import solve",
        "from ..solvers import _fit",
        "def f():\n    from scvx.solvers._fit import Fit",
    ],
)
def test_an_upward_import_is_seen(line):
    assert wrong_way("scvx.graph._knn", ast.parse(line)) == ["solvers"]
