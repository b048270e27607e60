"""A second look at a finished test: its faults and its sensitivity."""
