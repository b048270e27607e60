"""The sun, the array's plane, transposition and cell temperature, by pvlib.

pvlib is slow to import and a plain capacity test does without it, so it is imported on use.
"""
