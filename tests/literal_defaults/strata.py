"""The sizes and positions within which the share of target units is taken."""

from collections import Counter

LEAST_CLUSTERS, LEAST_TARGETS = 24, 10  # in every training set


def _neighbours(values, enough):
    """By value, its run. Runs are gathered from the largest down, and the last takes the rest."""
    runs, run = [], []
    for value in sorted(values, reverse=True):
        run.append(value)
        if enough(run):
            runs, run = [*runs, run], []
    runs = [*runs[:-1], runs[-1] + run] if runs else [run]
    return {value: tuple(run) for run in runs for value in run}


def strata(units, counted, targets):
    """Each unit's stratum. `counted` are the units averaged over, and `targets` some of those."""
    folds = {unit.fold for unit in units}
    clusters = Counter((n, fold) for _, n, fold in {(u.hh, u.n, u.fold) for u in counted})
    members = Counter((unit.n, unit.j, unit.fold) for unit in targets)

    def fewest(counts, wanted):
        """In any training set."""
        return min(
            sum(count for (*key, fold), count in counts.items() if fold != held and wanted(*key))
            for held in folds
        )

    def enough_in_sizes(sizes):
        return (
            fewest(clusters, lambda n: n in sizes) >= LEAST_CLUSTERS
            and fewest(members, lambda n, j: n in sizes) >= LEAST_TARGETS
        )

    def position_runs(sizes):
        return _neighbours(
            range(max(sizes)),
            lambda run: fewest(members, lambda n, j: n in sizes and j in run) >= LEAST_TARGETS,
        )

    pool = _neighbours({unit.n for unit in units}, enough_in_sizes)
    positions = {sizes: position_runs(sizes) for sizes in set(pool.values())}
    return [(pool[unit.n], positions[pool[unit.n]][unit.j]) for unit in units]
