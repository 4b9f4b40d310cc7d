"""What stands behind a register."""
