"""The adversary's commands. Heavy imports wait until one runs."""
