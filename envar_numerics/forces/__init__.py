"""The potential V and the kernel W, made ready for one run.

Their values and derivatives at the particles, the sums over pairs, and their convex splitting.
"""
