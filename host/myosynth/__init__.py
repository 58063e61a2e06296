"""The myosynth command. Its modules are internal; see docs/commands.md for what is public."""
