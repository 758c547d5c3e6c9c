"""Searches that make the discrete choices around a continuous method."""
