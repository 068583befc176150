"""A policy as plain data, and how it is made from the policy's code."""
