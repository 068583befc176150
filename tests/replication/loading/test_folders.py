"""A verdict is about the files beside the policy's own, as they are now."""

import pytest

from adversary import tradeoff

POLICY = """
from replication import Expiring
{top}

class Mine(Expiring):
    def __init__(self):
        {inside}
        self.share = rule.SHARE

    def duration(self, system, request):
        return system.transfer_cost / (1 if request.within else self.share)
"""
AT_THE_TOP = POLICY.format(top="import rule", inside="")
IN_THE_CONSTRUCTOR = POLICY.format(top="", inside="import rule")


def experiment(folder, policy, share):
    folder.mkdir(exist_ok=True)
    (folder / "mine.py").write_text(policy)
    (folder / "rule.py").write_text(f"SHARE = {share}\n")
    return f"{folder}/mine.py:Mine"


@pytest.mark.parametrize("policy", [AT_THE_TOP, IN_THE_CONSTRUCTOR])
def test_another_folder_s_module_does_not_stand_in(cli, tmp_path, policy):
    one, other = experiment(tmp_path / "v1", policy, 1), experiment(tmp_path / "v2", policy, 4)
    refusal = cli(f"tradeoff --policy {one} --policy {other}", code=2).output
    assert "imports `rule`" in refusal


@pytest.mark.slow
@pytest.mark.parametrize("policy", [AT_THE_TOP, IN_THE_CONSTRUCTOR])
def test_an_edit_to_an_imported_file_counts(tmp_path, policy):
    for share, robustness in (1, 2), ("4  # edited", 5):
        [point] = tradeoff(experiment(tmp_path, policy, share), jobs=1).points
        assert point.robustness == robustness
