"""The price method."""
