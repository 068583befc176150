"""`lower-bound`: an adversary against every algorithm, solved and then played."""
