"""The energy model's side of a test."""
