import pytest

from replication.files import read_instance


@pytest.mark.parametrize("alpha", ["1/1000000", "999999/1000000"])
@pytest.mark.parametrize("family", ["robustness", "consistency"])
def test_generate_picks_an_epsilon_that_the_family_allows(cli, family, alpha):
    cli(f"generate {family} --alpha {alpha} --requests 10 -o worst.json")
    assert len(read_instance("worst.json").requests) == 11
