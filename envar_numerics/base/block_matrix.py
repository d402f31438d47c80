"""Multiply by a large matrix in bounded memory, by building it in blocks of columns."""

from collections.abc import Callable, Iterable
from functools import reduce

import numpy as np

from envar_numerics.base.arrays import Array

_BLOCK = 2**16  # entries, which fit the processor's cache
_KEPT = 2**23  # entries, or 64 MB: a larger matrix is built again for each product


class BlockMatrix:
    """A matrix M of which `build(columns)` gives any slice of columns."""

    def __init__(self, build: Callable[[slice], Array], height: int, width: int) -> None:
        size = max(_BLOCK // height, 1)
        self._parts = [slice(first, first + size) for first in range(0, width, size)]
        self._build = build
        self._kept = list(map(build, self._parts)) if height * width <= _KEPT else None

    def _blocks(self) -> Iterable[Array]:
        return self._kept or map(self._build, self._parts)

    def from_left(self, v: Array) -> Array:
        """Return v M."""
        pieces = [v.dot(block) for block in self._blocks()]
        return np.concatenate(pieces) if len(pieces) > 1 else pieces[0]

    def from_right(self, v: Array) -> Array:
        """Return M v."""
        pieces = zip(self._blocks(), self._parts, strict=True)
        return reduce(np.add, [block.dot(v[part]) for block, part in pieces])
