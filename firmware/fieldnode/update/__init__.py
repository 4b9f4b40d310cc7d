"""Looking after a node from afar: finding it, and updating it."""
