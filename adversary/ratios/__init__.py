"""`ratio`: the worst paths and cycles of a policy's graph."""
