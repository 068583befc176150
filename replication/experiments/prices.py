"""From a cloud's prices to the paper's units, in which the cheapest storage costs 1 a second."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from replication.errors import InputError
from replication.exact import Number, positive
from replication.experiments.plan import first_labels, read_rates
from replication.loading.grid import Numbers, read_numbers

SECONDS_A_MONTH = 30 * 24 * 3600


class CloudPrices(NamedTuple):
    """Storage for a GB and 30 days, and transfers for a GB. The object's size cancels out."""

    storage: dict[str, Fraction] | list[Fraction]
    """One price for all servers, or one for each: by label, or in the order of the Zipf rule."""
    transfer: tuple[Fraction, ...]

    @classmethod
    def of(
        cls, storage: Numbers | Mapping[str, Number] | None, transfer: Numbers | None
    ) -> "CloudPrices | None":
        """Read the prices as users give them."""
        if storage is None and transfer is None:
            return None
        if storage is None or transfer is None:
            raise InputError("give both --storage-price and --transfer-price")
        if not (stored := read_rates(storage, "storage price")):
            raise InputError("storage price is empty; expected at least one number")
        moved = read_numbers(transfer, "transfer price")
        return cls(stored, tuple(positive(price, "transfer price") for price in moved))

    @property
    def cheapest(self) -> Fraction:
        return min(self.storage.values() if isinstance(self.storage, dict) else self.storage)

    @property
    def lambdas(self) -> list[Fraction]:
        """The seconds of the cheapest storage that cost as much as a transfer."""
        return [price / self.cheapest * SECONDS_A_MONTH for price in self.transfer]

    @property
    def rates(self) -> dict[str, Fraction] | list[Fraction] | None:
        """Each server's price over the cheapest; None if one price is for all."""
        if isinstance(self.storage, dict):
            return {label: price / self.cheapest for label, price in self.storage.items()}
        if len(self.storage) == 1:
            return None
        return [price / self.cheapest for price in self.storage]

    def require_all(self, servers: Sequence[str]) -> None:
        """Refuse prices by label that are not for just these servers. A price has no default."""
        if isinstance(self.storage, dict) and self.storage.keys() != set(servers):
            raise InputError(
                f"--storage-price names {first_labels(list(self.storage))}, but needs a price for "
                f"each server of this sweep: {first_labels(servers)}"
            )
