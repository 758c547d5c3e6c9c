"""Runs tasks side by side, here or on Dask, and keeps their answers so that a run can be resumed."""
