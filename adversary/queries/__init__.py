"""What a researcher asks of a policy: one ratio, all of them, or a curve over a parameter."""
