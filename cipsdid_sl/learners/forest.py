"""A small random forest. On a 0/1 target, a regression forest is a probability forest.

Without weights it predicts exactly what scikit-learn's RandomForestRegressor does, by drawing the
same random numbers. That class spends longer preparing a tree of this size than growing it.
"""

import numpy as np
from sklearn.tree import DecisionTreeRegressor

from ..arrays import Array
from .protocol import Predictor, Training

TREES = 40


def _counts(data: Training, sample_size: int, random: np.random.RandomState) -> Array:
    """(rows,) how often each row is drawn for one tree.

    Weights set the probability of each. Merely weighting the few rows of a leaf would leave much
    of the bias that they are there to remove.
    """
    rows = len(data.y)
    if data.weights is None:
        drawn = random.randint(0, rows, sample_size)
    else:
        drawn = random.choice(rows, sample_size, p=data.weights / data.weights.sum())
    return np.bincount(drawn, minlength=rows).astype(float)


def grow_forest(data: Training, sample_size: int) -> Predictor:
    """Fit a forest in which each tree sees `sample_size` rows, drawn with replacement."""
    x = data.x.astype(np.float32)
    random = np.random.RandomState(data.seed)  # seeding one again is far quicker than making one
    seeds = [random.randint(np.iinfo(np.int32).max) for _ in range(TREES)]
    trees = []
    for seed in seeds:
        random.seed(seed)
        counts = _counts(data, sample_size, random)
        random.seed(seed)
        tree = DecisionTreeRegressor(max_features=1 / 3, min_samples_leaf=5, random_state=random)
        trees.append(tree.fit(x, data.y, sample_weight=counts, check_input=False))

    def predict(new: Array) -> Array:
        new = np.ascontiguousarray(new, dtype=np.float32)
        total = np.zeros(len(new))
        for tree in trees:
            total += tree.predict(new, check_input=False)
        return total / TREES

    return predict
