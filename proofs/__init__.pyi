from proofs.checker import check as check
from proofs.verification import verify as verify
