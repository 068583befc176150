"""Ask for a ratio by counting ticks, on a number of servers or on any number."""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple, TypeVar

from adversary.question import Question
from adversary.ratios.any_servers.bracket import Bracket, bracket
from adversary.ratios.competitive import Ratio, exact_ratio
from adversary.tables.local import local_rule
from adversary.tables.one_policy import OnePolicy, fine_rule
from adversary.tables.tabulating import extract_table
from replication.errors import InputError, LimitReached
from replication.exact import Number, positive
from replication.sealing.sealed import SealedPolicy

ANY: Literal["any"] = "any"
Servers = int | Literal["any"]
Result = TypeVar("Result")


class Setting(NamedTuple):
    """All that a policy's table depends on."""

    policy: SealedPolicy
    servers: Servers
    rates: Sequence[Number] | None = None
    transfer_cost: Number = 1

    def question(self, predictions: str) -> Question:
        """For any number of servers, it is about one."""
        if self.servers != ANY:
            return Question.of(self.policy, self.servers, predictions, *self[2:])
        if self.rates is not None:
            raise InputError("rates go with a number of servers; for any number, all rates are 1")
        if predictions == "counted":
            raise InputError("the price of a wrong prediction needs a number of servers")
        return Question.of(self.policy, 1, predictions, None, self.transfer_cost)

    def fine_rule(self) -> OnePolicy | None:
        """The table for real time, if the rates are 1 and the ticks are too fine to count."""
        question = self.question("any")
        return (
            fine_rule(self.policy, question.transfer_cost) if set(question.rates) == {1} else None
        )

    def tabulate(self) -> None:
        """Build the table, or raise what that raises."""
        question = self.question("any")
        if self.servers == ANY:
            local_rule(self.policy, question.transfer_cost)
        elif not self.fine_rule():
            extract_table(self.policy, question.transfer_cost, question.rates)

    def confirm(self) -> None:
        """A worker has only the sealed program. Compare the table with the user's object too."""
        if self.policy.sealing.original:
            self.tabulate()


def ratio_by_ticks(
    setting: Setting, predictions: str, *, symmetry: bool = True, max_states: int
) -> Ratio | Bracket:
    question = setting.question(predictions)
    if setting.servers == ANY:
        return bracket(question, max_states=max_states)
    return exact_ratio(question, symmetry=symmetry, max_states=max_states)


def within(time_limit: Number | None, setting: Setting, work: Callable[[], Result]) -> Result:
    """With a time limit, work in a process that can be stopped."""
    if time_limit is None:
        return work()
    from replication.runtime.tasks import Stopped, run_one

    answer = run_one(work, "ratio", float(positive(time_limit, "time limit")))
    if isinstance(answer, Stopped):
        raise LimitReached(answer.reason)
    setting.confirm()
    return answer
