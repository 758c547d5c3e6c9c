"""The genetic baseline."""
