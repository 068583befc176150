from .checker import check as check
from .verification import verify as verify
