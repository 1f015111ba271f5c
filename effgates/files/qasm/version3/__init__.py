"""The OpenQASM 3 reader."""
