import time
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryDirectory

from adversary import ratio
from proofs.checker import check
from replication.policies import Predictive


def rows():
    for alpha in ("1/2", "1/3", "1/4", "3/10"):
        for predictions in ("correct", "any"):
            start = time.process_time()
            found = ratio(Predictive(Fraction(alpha)), servers="any", predictions=predictions)
            found.witness()
            solved = time.process_time()
            with TemporaryDirectory() as folder:
                found.write_certificate(path := Path(folder, "proof.json"))
                assert check(path).valid
            yield (
                f"α = {alpha}, {predictions} predictions",
                f"{found.strict_ratio}, {found.states:,} states: {solved - start:.1f} CPU s, "
                f"and {time.process_time() - solved:.1f} to check",
                "target: 30 s",
            )
