"""Search for an objective's modes, polish them, and choose one."""
