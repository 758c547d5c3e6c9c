"""What the methods and searches do round one dispatch model: starts, second tries, diagnosis, and its numbers."""
