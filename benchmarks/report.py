"""Markdown output, and a description of the machine."""

import os
import platform
import re
from collections.abc import Iterable, Sequence
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path


def say(text: str) -> None:
    """Print a paragraph or a heading."""
    print(text, end="\n\n", flush=True)


def table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table whose columns also line up as plain text."""
    lines = [[str(cell).replace("|", r"\|") for cell in row] for row in (headers, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    say("\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines))


def duration(seconds: float) -> str:
    """Write a time to three digits, with its unit."""
    return f"{1e3 * seconds:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def small(number: float) -> str:
    """Write an error or a tolerance to two digits, as in 3.2e-5."""
    return re.sub(r"(\.0)?e([-+])0?", r"e\2", f"{number:.1e}")


def report_machine() -> None:
    """Print the hardware and the versions."""
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    processor = model[1] if model else platform.processor() or platform.machine()
    versions = [f"Python {platform.python_version()}"]
    for package in ("NumPy", "SciPy", "SymPy", "py-pde", "Numba", "FiPy"):
        try:
            versions.append(f"{package} {version(package)}")
        except PackageNotFoundError:
            continue
    say("## Machine")
    say(
        f"{processor}, {os.cpu_count()} logical cores, {platform.system()} {platform.machine()}. "
        f"BLAS threads: {os.environ.get('OPENBLAS_NUM_THREADS', 'default')}.\n"
        f"{', '.join(versions)}."
    )
