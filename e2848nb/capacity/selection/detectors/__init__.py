"""Detectors: each takes samples, returns what it found in them, and changes nothing."""
