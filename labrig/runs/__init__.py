"""A client's side of the engine: the link to it, and the interface for scripts."""
