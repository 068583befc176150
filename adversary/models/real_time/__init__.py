"""Models of a local rule in real time, which hold on a whole interval of its parameter."""
