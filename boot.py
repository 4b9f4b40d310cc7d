"""Runs before main.py."""
