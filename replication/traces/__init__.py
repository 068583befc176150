"""Access logs, read into the requests of each object."""
