"""Section 5: the partitions of a normal schedule.

cover       the cuts, Cases A and B, and the periods Q that cover a partition
partitions  the sums and counts of a partition, which sections 6 and 7 speak of
"""
