"""Tables and labelled equations, typeset for the reader and in plain text for nbval.

nbval compares every form of an output except images, so both forms hold only rounded numbers.
"""

import html
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Integral, Real

import sympy
from IPython.display import display


@dataclass(frozen=True, repr=False)
class Table:
    """Rows of text under headers, as made by `table`."""

    headers: list[str]
    rows: list[list[str]]

    def __repr__(self) -> str:
        lines = [self.headers, *self.rows]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        return "\n".join("  ".join(map(str.rjust, line, widths)) for line in lines)

    def _repr_html_(self) -> str:
        head = _html_row("th", self.headers)
        body = "\n".join(_html_row("td", row) for row in self.rows)
        return (
            f'<table class="dataframe">\n<thead>{head}</thead>\n<tbody>\n{body}\n</tbody>\n</table>'
        )


def table(
    headers: Sequence[str], rows: Iterable[Iterable[object]], formats: str | Sequence[str] = ".3g"
) -> Table:
    """Return a table, which a notebook shows when it ends a cell or is passed to ``display``.

    Parameters
    ----------
    headers
        One for each column. Headers and text entries may hold maths between dollar signs.
    rows
        Numbers, text or SymPy expressions. None, as for the first order of a convergence
        study, is shown as a dash.
    formats
        A format such as ``".2e"`` for each column; or one for all, which leaves integers whole.

    Examples
    --------
    >>> table(["cells", "error", "order"], [(50, 4e-3, None), (100, 1e-3, 2)], ["d", ".1e", ".2f"])
    cells    error  order
       50  4.0e-03      –
      100  1.0e-03   2.00
    """
    if not isinstance(formats, str) and len(formats) != len(headers):
        raise ValueError(f"There are {len(headers)} headers but {len(formats)} formats.")
    lines = []
    for row in map(list, rows):
        if len(row) != len(headers):
            raise ValueError(f"There are {len(headers)} headers but a row of {len(row)} entries.")
        specs = formats
        if isinstance(formats, str):
            specs = ["d" if isinstance(entry, Integral) else formats for entry in row]
        lines.append(list(map(_text, row, specs)))
    return Table(list(headers), lines)


def show_equation(left: str, right: object) -> None:
    r"""Display the equation ``left = right``, given LaTeX on the left and SymPy on the right.

    Examples
    --------
    ::

        show_equation(r"u_\infty(x)", (c - x**2 / 2) / 2)
    """
    typeset = rf"$\displaystyle {left} = {sympy.latex(right)}$"
    plain = f"{left} = {sympy.sstr(right, full_prec=False)}"
    display({"text/latex": typeset, "text/plain": plain}, raw=True)


def _text(entry: object, spec: str) -> str:
    if entry is None:
        return "–"
    if isinstance(entry, sympy.Basic) and not isinstance(entry, sympy.Float):
        return f"${sympy.latex(entry)}$"
    if isinstance(entry, bool) or not isinstance(entry, Real):
        return str(entry)
    text = format(round(entry) if spec.endswith("d") else float(entry), spec or ".3g")
    # The sign of a number that rounds to zero can differ between machines.
    return re.sub(r"^-(?=[0.]+%?$|[0.]+e)", "+" if "+" in spec else "", text)


def _html_row(tag: str, entries: Iterable[str]) -> str:
    texts = (re.sub(r"\$(.+?)\$", r"\\(\1\\)", html.escape(e, quote=False)) for e in entries)
    return "<tr>" + "".join(f"<{tag}>{text}</{tag}>" for text in texts) + "</tr>"
