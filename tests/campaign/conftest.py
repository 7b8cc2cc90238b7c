import pytest

from netsim.campaign import tasks


@pytest.fixture
def computed(monkeypatch):
    """Collect the trials of each batch that is really run, with None for a threshold search."""
    done, perform = [], tasks.perform

    def noted(network, batches):
        done.extend([batch.trials for batch in batches] if batches else [None])
        return perform(network, batches)

    monkeypatch.setattr(tasks, "perform", noted)
    return done
