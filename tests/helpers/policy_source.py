"""The source of a policy with a gap for one line, for tests of sealing."""

from fractions import Fraction

from adversary.tables.tabulating import extract_table

ONE = Fraction(1)
HEAD = """\
import abc, collections, copy, dataclasses, enum, functools, itertools, logging, operator
import statistics, sys, types, typing, warnings
from fractions import Fraction
from replication import Arrival, Expiring, Policy, System
class Box: pass
def boxed(**held):
    box = Box()
    vars(box).update(held)
    return box
"""
POLICY = """
class Mine(Expiring):
    def duration(self, system, request):
        {tick}
        return Fraction(1, 1 if request.within or seen < 10**7 else 10)
"""


def table_of(policy):
    return extract_table(policy, ONE, [ONE, ONE])
