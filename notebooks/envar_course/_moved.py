"""Let programs import modules that have moved by their first names, as ``envar_course.cli``."""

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
} | {"envar_course.grid_fluxes": "envar_numerics.grid.fluxes"}
