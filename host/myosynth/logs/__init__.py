"""Logs of performances: making them, reading them and playing them again."""
