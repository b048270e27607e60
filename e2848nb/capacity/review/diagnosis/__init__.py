"""Faults that no filter removes: they are kept in the result, and reported."""
