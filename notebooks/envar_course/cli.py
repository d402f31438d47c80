"""The ``envar-course`` command."""

import argparse
import sys
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

from envar_course.errors import CommandError
from envar_course.lesson_files import lesson_paths


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command with the arguments `argv`, and return its exit status."""
    arguments = _parser().parse_args(argv)
    try:
        return arguments.run(arguments)
    except (CommandError, OSError) as error:
        _complain(error)
        return 1
    except KeyboardInterrupt:
        print("envar-course: interrupted", file=sys.stderr)
        return 130


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="envar-course", description="Hand out, publish and maintain the lessons."
    )
    parser.add_argument(
        "--version", action="version", version=f"%(prog)s {version('envar-course')}"
    )
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    summary = "run lessons again and store their cleaned outputs in place"
    command = commands.add_parser("refresh", help=summary, description=summary)
    command.add_argument(
        "notebooks", metavar="NOTEBOOK", nargs="*", type=Path, help="default: every lesson"
    )
    command.set_defaults(run=_refresh)
    return parser


def _refresh(arguments: argparse.Namespace) -> int:
    from envar_course.refresh import refresh  # Jupyter is slow to import

    status = 0
    for path in arguments.notebooks or lesson_paths():
        try:
            print(f"{path.name}: {'refreshed' if refresh(path) else 'unchanged'}", flush=True)
        except (CommandError, OSError) as error:
            _complain(error)
            status = 1
    return status


def _complain(error: Exception) -> None:
    message = str(error)
    if isinstance(error, OSError) and error.filename:
        message = f"{error.filename}: {error.strerror}"
    print(f"envar-course: {message}", file=sys.stderr)
