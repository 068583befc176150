import time
from pathlib import Path
from tempfile import TemporaryDirectory

from adversary import prove
from proofs import check

THEOREMS = [
    ("predictive", "correct", "(5+alpha)/3"),
    ("predictive", "any", "1+1/alpha"),
    ("wary", "correct", "(5+alpha)/3"),
    ("wary", "any", "(3+alpha)/(1+alpha)"),
]
TARGETS = {2: "20 s", "any": "5 minutes"}


def rows():
    for servers, target in TARGETS.items():
        for policy, predictions, bound in THEOREMS:
            start = time.process_time()
            proof = prove(
                policy, bound, over={"alpha": (0, 1)}, servers=servers, predictions=predictions
            )
            proved = time.process_time()
            with TemporaryDirectory() as folder:
                proof.write_certificate(path := Path(folder, "proof.json"))
                assert check(path).valid
                size = path.stat().st_size
            yield (
                f"{policy}, {bound} for all α, servers: {servers}",
                f"{proved - start:.1f} CPU s, and {time.process_time() - proved:.1f} to check "
                f"{size // 1000:,} kB",
                f"target: {target}",
            )
