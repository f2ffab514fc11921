"""Every public name has a docstring that agrees with its signature, and examples print what they show."""

import doctest
import importlib
import inspect
import pkgutil

import pytest
from numpydoc.validate import validate

import scvx
from support.r import skip_without_r

MODULES = [
    importlib.import_module(module.name)
    for module in pkgutil.walk_packages(scvx.__path__, "scvx.")
    if not module.name.startswith(("scvx._kernels", "scvx.__main__", "scvx.r_compat.__main__"))
]
# With no globals, an example must import what it uses.
DOCSTRINGS = [
    found for module in MODULES for found in doctest.DocTestFinder().find(module, globs={}) if found.examples
]
PUBLIC_MODULES = [scvx, *(module for module in MODULES if module.__name__[5:] in scvx.__all__)]
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in PUBLIC_MODULES
    for name in module.__all__
    if callable(getattr(module, name))
}

# The codes of numpydoc's checks.
UNKNOWN_SECTION, NO_DOCSTRING, PARAMETER_MISSING, PARAMETER_UNKNOWN = "GL06", "GL08", "PR01", "PR02"
ALWAYS = {UNKNOWN_SECTION, NO_DOCSTRING, PARAMETER_UNKNOWN}


def faults(name, codes):
    return [f"{name}: {message}" for code, message in validate(name)["errors"] if code in codes]


def is_built_by_the_package(thing):
    """A result documents its attributes, and not the arguments that make it."""
    return inspect.isclass(thing) and "\nParameters\n" not in inspect.getdoc(thing)


def methods(thing):
    owners = [owner for owner in getattr(thing, "__mro__", []) if owner.__module__.startswith("scvx")]
    return {
        name
        for owner in owners
        for name, member in vars(owner).items()
        if not name.startswith("_") and (inspect.isroutine(member) or isinstance(member, property))
    }


@pytest.mark.parametrize("name", PUBLIC)
def test_docstring_agrees_with_the_signature(name):
    thing = PUBLIC[name]
    codes = ALWAYS if is_built_by_the_package(thing) else ALWAYS | {PARAMETER_MISSING}
    assert faults(name, codes) == []
    assert [method for method in methods(thing) if not inspect.getdoc(getattr(thing, method))] == []


@pytest.mark.parametrize("docstring", DOCSTRINGS, ids=lambda docstring: docstring.name)
def test_example(docstring):
    if docstring.name.startswith("scvx.r_compat"):
        skip_without_r("cvxclustr", "scvxclustr")
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert runner.run(docstring, out=report.append).failed == 0, "".join(report)


def test_every_public_function_and_class_has_an_example():
    parser = doctest.DocTestParser()
    assert [name for name, thing in PUBLIC.items() if not parser.get_examples(thing.__doc__)] == []
