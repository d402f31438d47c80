"""The imports of `envar_numerics` run one way, and its old names still lead somewhere."""

import ast
import re
from collections import Counter
from graphlib import TopologicalSorter
from importlib import import_module
from importlib.util import resolve_name
from pathlib import Path

import pytest

import envar_numerics

ROOT = Path(envar_numerics.__file__).parents[1]
FOLDERS = ["base", "equation", "grid", "mesh", "forces", "stepping", "runs"]
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path
    for path in ROOT.glob("envar_numerics/*/*.py")
}
RELEASED = """
    adaptive:AdaptiveSteps arguments:Options arrays:dot blocks:BlockMatrix chebyshev:Nodes
    compiling:compile_formula conditions:evaluate contacts:Room data:read_density
    errors:SolverError errors:StepError formulas:parse geometry:Shells hessian:Hessian
    history:record interaction:Interaction laws:derive_laws mobility:Mobility model:Model
    multistep:Path pair_sums:PairSums particles:Particles placement:place_particles
    potentials:Potential quadrature:integrals reconstruction:density_at refinement:solve_and_check
    relabelling:cut roughness:misplaced_mass round_interaction:NewtonInteraction
    round_kernels:split_off_newton rounding:noise solution:Solution spelling:read_loosely
    splitting:convex_parts stability:stable_step state:State support:survey upwinding:upwind
    waiting:watch_edges warning:AccuracyWarning
"""


def imports(module):
    """Return what a module imports from the project, even within a function or only for types."""
    found = set()
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
            found |= {source} if source in MODULES else {f"{source}.{a.name}" for a in node.names}
    return {name for name in found if name.startswith("envar_")}


def folder(module):
    return module.split(".")[1]


def test_a_folder_imports_only_those_above_it():
    for module in MODULES:
        assert imports(module) <= set(MODULES), module  # so no old name, and not the core
        allowed = FOLDERS[: FOLDERS.index(folder(module)) + 1]
        assert {folder(name) for name in imports(module)} <= set(allowed), module


def test_imports_make_no_circle():
    graph = {module: imports(module) for module in MODULES}
    assert any(graph.values())
    TopologicalSorter(graph).prepare()  # raises CycleError


def test_the_map_lists_the_folders_in_order_and_each_is_small():
    assert re.findall(r"(?m)^(\w+)  +\w", envar_numerics.__doc__) == FOLDERS
    assert max(Counter(map(folder, MODULES)).values()) <= 12


@pytest.mark.parametrize(("old", "name"), [pair.split(":") for pair in RELEASED.split()])
def test_an_old_name_gives_the_very_module_that_has_moved(old, name):
    module = import_module(f"envar_numerics.{old}")
    assert hasattr(module, name)
    assert module.__name__ in MODULES
    assert module is import_module(module.__name__)
