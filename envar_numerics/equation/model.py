"""The equation: four formulas, read and checked once."""

from typing import Any

import sympy as sp

from envar_numerics.base.geometry import Geometry, Shells
from envar_numerics.equation.formulas import Formula, parse, u, x
from envar_numerics.equation.kernel_checks import check_on_line, split_off_newton
from envar_numerics.equation.pressure_and_mobility import derive_laws

_ARGUMENTS = ("H", "V", "W", "f", "dimension")


class Model:
    """The energy and the mobility of u_t = ∂x{ f(u) ∂x[ H′(u) + V + W∗u ] }.

    Each term is a SymPy expression, a number or a string. Strings are evaluated as Python code.
    A term can be replaced later, as in ``model.V = "x^4"``.

    Parameters
    ----------
    H : formula in u
        Internal energy: convex, and finite at u = 0.
    V, W : formula in x, or a pair of them
        External potential, and even interaction kernel. A pair ``(V_c, V_e)`` of convex functions
        means V = V_c − V_e, and replaces the splitting that fixed steps would find themselves.
    f : formula in u
        Mobility: zero at u = 0, and positive beyond.
    dimension : 1, 2 or 3
        In the plane or in space the solution is radial: x is the radius, and W a function of the
        distance. W must then be smooth, but for a multiple of log|x| (plane) or 1/|x| (space).

    Attributes
    ----------
    H, V, W, f, pressure : sympy.Expr
        The four terms, and the pressure u H′ − H.
    dimension : int
        As given.
    u, x : sympy.Symbol
        The symbols in those formulas. A plain ``Symbol("x")`` is another symbol to SymPy.

    Examples
    --------
    >>> Model(H="u^3/2", V="x^2/2").pressure
    u**3
    >>> Model(V="3x²").V.diff(Model.x)
    6*x
    """

    u, x = u, x

    def __init__(
        self,
        H: Formula = 0,
        V: Formula | tuple[Formula, Formula] = 0,
        W: Formula | tuple[Formula, Formula] = 0,
        f: Formula = "u",
        dimension: int = 1,
    ) -> None:
        if isinstance(dimension, bool) or dimension not in (1, 2, 3):
            raise ValueError(f"dimension must be 1, 2 or 3, not {dimension!r}.")
        self.dimension = int(dimension)
        self.H, self.f = parse("H", H, u), parse("f", f, u)
        self.splittings: dict[str, tuple[sp.Expr, sp.Expr]] = {}
        self.V, self.W = self._read_potential("V", V), self._read_potential("W", W)
        self.numeric = derive_laws(self.H, self.f)
        self.pressure = self.numeric.pressure
        if self.dimension == 1:
            check_on_line(self.W)
            self.newton_strength, self.rest_of_W = 0.0, self.W  # the line needs no sorting
            self.geometry = Geometry()
        else:
            self.newton_strength, self.rest_of_W = split_off_newton(self.W, self.dimension)
            self.geometry = Shells(self.dimension, self.numeric.convex_on_shells(self.dimension))

    def _read_potential(self, name: str, given: Any) -> sp.Expr:
        if not (isinstance(given, tuple | list) and len(given) == 2):
            return parse(name, given, x)
        convex, explicit = (parse(name, part, x) for part in given)
        self.splittings[name] = convex, explicit
        return convex - explicit

    def _arguments(self) -> dict[str, Any]:
        """Return the arguments that would build this model."""
        return {name: getattr(self, name) for name in _ARGUMENTS} | self.splittings

    def __setattr__(self, name: str, value: Any) -> None:
        """Read the whole model again when a term is replaced. If that fails, nothing changes."""
        if name in vars(self) and name in _ARGUMENTS:
            vars(self).update(vars(Model(**self._arguments() | {name: value})))
        elif name in vars(self) and name == "pressure":
            raise AttributeError("The pressure follows from H. Assign to H instead.")
        else:
            super().__setattr__(name, value)

    def __repr__(self) -> str:
        """Return the call that builds this model."""
        given = []
        for name in ("H", "V", "W", "f"):
            parts = tuple(map(str, self.splittings.get(name, ())))
            given.append(f"{name}={parts or str(getattr(self, name))!r}")
        if self.dimension > 1:
            given.append(f"dimension={self.dimension}")
        return f"Model({', '.join(given)})"

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the formulas alone, since compiled functions cannot cross between processes."""
        return type(self), tuple(self._arguments().values())

    def _repr_latex_(self) -> str:
        terms = {"H(u)": self.H, "V(x)": self.V, "W(x)": self.W, "f(u)": self.f}
        if self.dimension > 1:
            terms["d"] = self.dimension
        return "$" + r",\quad ".join(f"{k} = {sp.latex(v)}" for k, v in terms.items()) + "$"
