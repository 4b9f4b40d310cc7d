"""The node's web page and its JSON API."""
