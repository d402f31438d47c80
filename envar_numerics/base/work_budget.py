"""Count work, so that checks and refinement can keep to a budget.

A clock would make results depend on the machine and its load. So work is counted, and priced in
nominal seconds: those of the machine in docs/benchmarks.md, to within a factor of about two.
"""

from dataclasses import dataclass

_PASS = 2e-4  # Python's share of one pass over the cells, such as a Newton iteration,
_CELL = 1.2e-7  # NumPy's share for each cell,
_TERM = 8e-9  # and for each term of a kernel's sum


def price(cells: int, passes: float, terms: float = 0) -> float:
    """Return the seconds for so many passes over the cells, and a sum of `terms` for each cell."""
    return passes * (_PASS + cells * _CELL) + cells * terms * _TERM


@dataclass
class Budget:
    """The nominal seconds that are left, and those that have been spent."""

    seconds: float
    spent: float = 0.0

    def require(self, seconds: float) -> None:
        """Stop the work, unless so many seconds are left."""
        if seconds > self.seconds:
            raise RuntimeError("its budget was spent")

    def spend(self, seconds: float) -> None:
        """Take these seconds off, if they are left."""
        self.require(seconds)
        self.seconds, self.spent = self.seconds - seconds, self.spent + seconds
