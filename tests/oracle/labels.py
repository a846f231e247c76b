"""The rules of templates, rhythms and histories, in floating point and for a whole recording."""

import numpy as np


def sorted_into_templates(features, count, radius, memory, census):
    """Returns each event's template and its members, and its distance from the nearest one."""
    centres = np.zeros((count, features.shape[1]))
    members = np.zeros(count, int)
    shares = np.zeros(count)
    rows = []
    for vector in features:
        nearest = np.abs(vector - centres).sum(axis=1).argmin()
        sizes = np.abs(vector).sum() + np.abs(centres[nearest]).sum()
        distance = np.abs(vector - centres[nearest]).sum() / sizes
        number = nearest if distance <= radius else shares.argmin()
        if distance > radius:
            members[number] = shares[number] = 0
        members[number] += 1
        centres[number] += (vector - centres[number]) / _counted(members[number], memory)
        shares *= 1 - 1 / census
        shares[number] += 1 / census
        rows.append((number, members[number], distance))
    return map(np.array, zip(*rows, strict=True))


def running_mean(values, memory):
    means = [0]
    for count, value in enumerate(values, 1):
        means.append(means[-1] + (value - means[-1]) / _counted(count, memory))
    return np.array(means[1:])


def rhythm_inputs(indices, longest, memory):
    """For all events but the last, whose next interval is not known."""
    periods = np.log2(np.minimum(np.diff(indices), longest) / longest)
    before = np.r_[periods[0], periods[:-1]]
    paces = [before[0]]
    for period in before[:-1]:
        paces.append(paces[-1] + (period - paces[-1]) / memory)
    return {
        "period": before,
        "pace": np.array(paces),
        "earliness": np.clip(paces - before, -1, 1),
        "delay": np.clip(periods - paces, -1, 1),
        "shortening": np.clip(-np.diff(before, prepend=before[0]), -1, 1),
    }


def _counted(count, memory):
    return min(2 ** int(np.log2(count)), memory)
