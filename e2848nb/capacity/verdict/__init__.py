"""What must hold before a verdict is given, and the verdict. A check's error blocks it."""
