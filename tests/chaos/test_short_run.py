import pytest

from tests.chaos.run import run_chaos


@pytest.mark.chaos
@pytest.mark.timeout(900)
@pytest.mark.parametrize("store", ["sqlite", "postgres"])
def test_nothing_is_lost(store, tmp_path):
    tally = run_chaos(store, task_count=300, fault_count=15, seed=2, folder=tmp_path)
    assert tally.sound, str(tally)
    assert tally.acknowledged == 300
    assert tally.states["succeeded"] > 250
    assert tally.paused >= 10 and tally.faults_on_paused, str(tally)
