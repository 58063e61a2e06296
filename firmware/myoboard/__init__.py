"""Drivers over machine and bluetooth. Importing them touches no hardware."""
