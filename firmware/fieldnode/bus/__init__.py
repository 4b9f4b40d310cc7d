"""Gateway and polling: who gets the line next."""
