"""Many sites: their table, the workers that run them, and their index."""
