"""Checks, compiled kernels, text, times, atomic writes and versioned JSON."""
