"""Papermill on a warm kernel, the report, `verify` and `lab`."""
