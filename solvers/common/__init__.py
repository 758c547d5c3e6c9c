"""What every method is given, gives back and may call."""
