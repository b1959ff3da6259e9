"""The rules of docs/architecture.md that import-linter cannot check."""

import ast
import graphlib
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).parents[1]
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): ast.parse(
        path.read_text("utf-8")
    )
    for path in ROOT.glob("jaxfi/**/*.py")
}


def package_of(module):
    return module.split(".")[:2][-1]


def imported_names(tree):
    """Each `from jaxfi... import name`, wherever it stands."""
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("jaxfi"):
            yield from ((node.module, alias.name) for alias in node.names)


def test_no_import_runs_in_a_circle_even_through_a_packages_own_file():
    graph = {
        module: {
            f"{source}.{name}" if f"{source}.{name}" in MODULES else source
            for source, name in imported_names(tree)
        }
        for module, tree in MODULES.items()
    }
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(MODULES)


def test_no_package_reads_anothers_private_members():
    owners, readers = defaultdict(set), set()
    for module, tree in MODULES.items():
        assert not [name for _, name in imported_names(tree) if name[0] == "_" and name[1] != "_"], module
        for node in ast.walk(tree):
            if isinstance(node, ast.FunctionDef):
                owners[node.name].add(package_of(module))
            elif isinstance(node, ast.Attribute) and node.attr[0] == "_" and node.attr[1] != "_":
                if node.attr == "_replace":  # A named tuple's, and public.
                    continue
                if isinstance(node.value, ast.Name) and node.value.id == "self":
                    owners[node.attr].add(package_of(module))
                else:
                    readers.add((package_of(module), node.attr))
    assert not {(package, name) for package, name in readers if owners[name] and package not in owners[name]}


def test_only_the_switch_asks_which_platform_it_is():
    asking = {
        module
        for module, tree in MODULES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute)
        and node.attr in ("platform", "platform_dependent", "default_backend")
    }
    # The other two choose the compiler's options and name a cache's entry, which follow the real device.
    assert asking <= {f"jaxfi.runtime.{name}" for name in ("accelerator", "programs", "disk_cache")}


def test_each_package_has_a_folder_of_tests():
    packages = {path.parent.name for path in ROOT.glob("jaxfi/*/__init__.py")}
    assert packages <= {path.relative_to(ROOT).parts[1] for path in ROOT.glob("tests/*/**/test_*.py")}
