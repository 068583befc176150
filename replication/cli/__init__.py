"""The root command and the commands of this package. Heavy imports wait until one runs."""
