"""Whole runs: recording them, checking them, refining them, and reporting on them.

Here are `Solution`, `SolverError` and `AccuracyWarning`, and the criterion for waiting times.
"""
