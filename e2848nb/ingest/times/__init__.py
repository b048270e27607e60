"""Time stamps, their zones, and what they label."""
