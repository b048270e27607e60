"""From data files to a draft of their parameter file."""
