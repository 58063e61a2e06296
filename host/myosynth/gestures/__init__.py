"""Training gesture models, and running them over recordings."""
