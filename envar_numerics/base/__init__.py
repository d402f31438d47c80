"""Numerical tools that know nothing of the equation.

Sums on a staggered grid, Gauss's rule, Chebyshev interpolation, Newton's linear system, the shape
of a cell, the price of work, and the failure of one step.
"""
