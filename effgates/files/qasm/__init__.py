"""OpenQASM 2 and 3: a reader for each, and one writer."""
