"""Keep programs working that were written for an earlier release.

They may import a module by its first name, as ``envar_course.cli``, or call one of the functions
here through the module that once had it. Each imports what it needs late, since lessons do not.
"""

import sys
from importlib import import_module
from pathlib import Path
from typing import Any

from envar_numerics.released import MovedModules as MovedModules

MOVED = {
    f"envar_course.{name}": f"envar_course.command.{name}"
    for name in (
        "book",
        "book_conf",
        "book_pages",
        "cli",
        "copying",
        "errors",
        "lesson_files",
        "refresh",
    )
} | {"envar_course.grid_fluxes": __name__}


def __getattr__(name: str) -> Any:
    """Stand in for ``envar_course.grid_fluxes``, which has moved but for `numeric`."""
    if name in ("Flux", "choose_flux"):
        return getattr(import_module("envar_numerics.grid.fluxes"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def numeric(formula: Any) -> Any:
    """Turn a formula in one variable into a function of an array."""
    from envar_numerics.equation import formula_compiler, formulas

    return formula_compiler.compile_formula(formula, next(iter(formula.free_symbols), formulas.x))


def copy_lessons(
    lessons: list[Path], folder: Path, *, student: bool
) -> tuple[list[Path], list[Path]]:
    """Call `copy_material` for the notebooks `lessons`: for a `student`, without solutions."""
    from envar_course.command import copying, material

    return copying.copy_material(material.from_lessons(lessons, student=student), folder)


def write_pages(lessons: list[Path], folder: Path, *, student: bool) -> None:
    """Call `write_material` for the notebooks `lessons`."""
    from envar_course.command import book_pages, material

    pages = material.from_lessons(lessons, student=student)
    book_pages.write_material(pages, folder, sliders=False)


def build_book(lessons: list[Path], folder: Path, *, student: bool) -> None:
    """Call `build_material` for the notebooks `lessons`, without running them."""
    from envar_course.command import book, material

    pages = material.from_lessons(lessons, student=student)
    for problem in book.build_material(pages, folder, quick=True):
        print(problem, file=sys.stderr)
