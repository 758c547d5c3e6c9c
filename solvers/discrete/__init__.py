"""Searches that make the discrete choices round a continuous method. Read `choices.py` first.

`choices.py` settles either-or choices, `steps/` controls in steps, and `nonconvex/` valve points and zones. The first
two use the branch and bound of `core/`.
"""
