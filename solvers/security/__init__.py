"""N-1 security around a continuous method."""
