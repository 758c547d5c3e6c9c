"""Controls that move in steps."""
