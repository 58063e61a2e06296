"""Errors, files and the terminal."""
