"""Seal a policy for a verdict."""

from collections.abc import Sequence

from replication.loading.classes import description_of
from replication.policy import (
    Policy,
    arguments_of,
    as_policy,
    has_allocation,
    hears_of_special_copies,
)
from replication.sealing.capturing import capture
from replication.sealing.comparison import require_faithful
from replication.sealing.sealed import SealedPolicy, Sealing, policy_of
from replication.sealing.set_up import Recipe, digests_of


def seal(policy: Policy) -> SealedPolicy:
    """Return the program that a verdict on this policy is about, or raise Unsealable."""
    if isinstance(policy, SealedPolicy) and policy.sealing.is_repeatable:
        return policy
    sealed = sealed_as_it_is(policy)
    return sealed if sealed.sealing.is_repeatable else checked_set_up([(policy, sealed)])[0]


def sealed_as_it_is(policy: Policy) -> SealedPolicy:
    """Take the program now, before another instance can change what the two share."""
    if isinstance(as_policy(policy), SealedPolicy):
        raise AssertionError("a policy is sealed twice, or its set-up was never checked")
    description = description_of(policy)
    program = capture(policy)

    def original() -> Policy:
        """A later instance may have changed what the two share. Building it again undoes that."""
        if capture(policy).digest == program.digest:
            return policy
        positional, named = arguments_of(policy)
        return type(policy)(*positional, **named)

    sealing = Sealing(
        program,
        description,
        type(policy).__name__,
        is_expiring=has_allocation(policy),
        hears_of_special_copies=hears_of_special_copies(policy),
        original=None if description.built_in else original,
        is_repeatable=description.built_in,
    )
    sealed = policy_of(sealing)
    if not description.built_in:  # the tests compare those
        require_faithful(sealed, policy)
    return sealed


def checked_set_up(pairs: Sequence[tuple[Policy, SealedPolicy]]) -> list[SealedPolicy]:
    """Refuse chance in the set-up of some policies of one class, each beside its program."""
    recipes = [Recipe(*arguments_of(policy)) for policy, _ in pairs]
    checked = []
    for (_, each), digest in zip(pairs, digests_of(type(pairs[0][0]), recipes), strict=True):
        is_as_built = digest == each.sealing.program.digest
        description = each.sealing.description._replace(is_as_built=is_as_built)
        checked.append(each.afresh(description=description, is_repeatable=True, shows_output=False))
    return checked
