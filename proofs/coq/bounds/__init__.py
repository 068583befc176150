"""The lower bounds in Coq: the game's certificates, and its rules beside the Python ones."""
