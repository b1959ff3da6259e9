"""What the commands write, and where."""
