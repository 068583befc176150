"""A policy's state, kept faithfully: nothing that existed before a run is ever copied.

A copy would change what `is`, `==` and closures see. So objects are changed in place and put back
(`objects`), and a state is stored by naming those objects and describing the new ones (`shapes`).
"""
