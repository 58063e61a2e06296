"""Following a master while it plays: the link, the outputs, the log and the stage page."""
