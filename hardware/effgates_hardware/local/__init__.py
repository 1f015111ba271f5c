"""What stands in for a QPU when Runtime runs in its local mode."""
