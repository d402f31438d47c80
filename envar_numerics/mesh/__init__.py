"""The particles and the cells between them.

Where they start, what density they stand for, how rough it is, and how cells are cut or joined.
"""
