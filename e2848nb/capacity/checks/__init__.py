"""What must hold before a verdict is given. Each check returns findings, and errors block."""
