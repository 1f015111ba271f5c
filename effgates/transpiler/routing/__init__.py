"""Layout and routing, with each swap priced in its pair's own gates."""
