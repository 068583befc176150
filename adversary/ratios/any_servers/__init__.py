"""`ratio --servers any`: two ends for the ratio of a local rule on any number of servers."""
