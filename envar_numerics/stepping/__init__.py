"""What one time step needs beyond the core's formulas.

Contacts, the friction for a nonlinear f, the multistep formula, and the length of each step.
"""
