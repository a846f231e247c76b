"""Specs whose events carry their intervals."""

from collections import defaultdict

from alssm import Event


def with_intervals(tables, names=None):
    detectors = {
        name: table | {"interval": names is None or name in names}
        for name, table in tables["detectors"].items()
    }
    return tables | {"detectors": detectors}


def assert_intervals_are_differences(events, asked):
    """Each detector's on each stream, and none for the others. There must be some of each."""
    indices = defaultdict(list)
    for event in events:
        earlier = indices[event.detector, event.stream]
        if event.detector in asked:
            assert event.interval == (event.index - earlier[-1] if earlier else None), event
        else:
            assert type(event) is Event
        earlier.append(event.index)
    assert all(len(indices[name, 0]) > 2 for name in asked)
