"""What the user gives, read and checked before any work is done.

Formulas as they are typed, the `Model` that they make, the initial density and the other arguments.
"""
