"""Decides which units run: a MILP proposes, and the AC network has the last word."""
