"""Circuit files: OpenQASM, QPY and OpenPulse."""
