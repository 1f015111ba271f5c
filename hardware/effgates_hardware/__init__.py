"""The IBM Runtime executor."""
