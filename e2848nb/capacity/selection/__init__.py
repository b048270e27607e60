"""The period, the reporting conditions and the points of a test (6, 8.3 and 9.1)."""
