"""Finite volumes on a fixed grid: the method against which particles are checked.

It imports only `base` and `equation`, so that it stays independent of the particles.
"""
