class SimulatorError(Exception):
    """A run cannot start or go on. The message names the cause and the next step."""
