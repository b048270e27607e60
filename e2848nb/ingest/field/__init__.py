"""The files of commissioning: I-V curves, insulation, thermal images and skylines."""
