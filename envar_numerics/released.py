"""Keep programs working that were written for an earlier release.

They may import a module that has moved, or any name that `envar_core` had, even one of its imports.
"""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from pathlib import Path
from pkgutil import resolve_name
from types import GenericAlias, ModuleType, SimpleNamespace
from typing import Any

_RENAMED_MODULES = {  # the others moved into a folder under their own names
    "adaptive": "step_control",
    "blocks": "block_matrix",
    "compiling": "formula_compiler",
    "conditions": "formula_spelling",
    "cost": "work_budget",
    "data": "initial_density",
    "errors": "solver_error",
    "history": "recording",
    "laws": "pressure_and_mobility",
    "mobility": "nonlinear_mobility",
    "reconstruction": "density_in_cells",
    "relabelling": "cell_cutting",
    "round_interaction": "radial_interaction",
    "round_kernels": "kernel_checks",
    "rounding": "energy_rounding",
    "solution": "result",
    "spelling": "formula_spelling",
    "splitting": "convex_splitting",
    "stability": "step_limits",
    "support": "placement",
    "waiting": "waiting_times",
    "warning": "user_warnings",
}
_CORE_NAMES = {
    "Formula": "envar_numerics.formulas:Formula",
    "Hold": "envar_numerics.contacts:Pinned",
    "MAX_CELLS": "envar_numerics.arguments:MAX_CELLS",
    "MAX_DENSE_CELLS": "envar_numerics.pair_sums:MAX_DENSE_CELLS",
    "PairSum": "envar_numerics.pair_sums:PairSum",
    "stable_time": "envar_numerics.stability:end_of_stable_step",
    "sp": "sympy",
    **{module: module for module in ("math", "numbers", "re")},
    **{name: f"functools:{name}" for name in ("cache", "lru_cache", "reduce")},
    **{name: f"typing:{name}" for name in ("NamedTuple", "TypeAlias")},
    **{name: f"scipy.linalg.lapack:{name}" for name in ("dptsv", "dpttrs")},
    **{name: f"collections.abc:{name}" for name in ("Iterable", "Iterator")},
    "NDArray": "numpy.typing:NDArray",
    "annotations": "__future__:annotations",
    "dctn": "scipy.fft:dctn",
    "deque": "collections:deque",
}


def find_in_core(core: dict[str, Any], name: str) -> Any:
    """Return what the core once offered under this name, given the names that it has now."""
    if name in _CORE_NAMES:
        return resolve_name(_CORE_NAMES[name])

    def evolve(model: Any, particles: Any, options: Any) -> Any:
        return core["Solution"](model, core["time_loop"](model, particles, options))

    def damp(J: Any, z: Any, target: Any, promised: float, gradient: Any) -> Any:
        return core["go_downhill"](J, z, target, promised)

    def is_rounding(change: float, energy: Any, x: Any, gradient: Any) -> Any:
        J = SimpleNamespace(implicit=energy, gradient=lambda _: gradient)
        return core["lost_in_rounding"](change, J, x)

    rebuilt: dict[str, Any] = {"evolve": evolve, "damp": damp, "is_rounding": is_rounding}
    rebuilt["PATIENCE"] = core.get("MANY_ITERATIONS")
    rebuilt["Derivatives"] = GenericAlias(list, core["Function"])
    if name in rebuilt:
        return rebuilt[name]
    raise AttributeError(f"module 'envar_core' has no attribute {name!r}")


def moved_modules() -> dict[str, str]:
    """Return the full name that each module of this package has now, by its old one."""
    folders = {path.stem: path.parent.name for path in Path(__file__).parent.glob("*/[!_]*.py")}
    names = {name: name for name in folders} | _RENAMED_MODULES
    return {f"{__package__}.{old}": f"{__package__}.{folders[n]}.{n}" for old, n in names.items()}


class MovedModules(MetaPathFinder, Loader):
    """Answer an import of an old name with the very module that has the new one."""

    def __init__(self, new_names: dict[str, str]) -> None:
        self.new_names = new_names

    def find_spec(self, fullname: str, path: object, target: object = None) -> ModuleSpec | None:
        """Take on the old names, and no others."""
        return ModuleSpec(fullname, self) if fullname in self.new_names else None

    def exec_module(self, module: ModuleType) -> None:
        """Replace the empty `module`; an import returns whatever ``sys.modules`` then holds."""
        sys.modules[module.__name__] = import_module(self.new_names[module.__name__])
