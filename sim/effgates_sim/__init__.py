"""A transmon simulator that runs effgates pulses and circuits."""
