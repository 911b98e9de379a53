"""The kernel that joins two samples, against dense calculations."""

import numpy as np
import pytest
from scipy import sparse

from cipsdid_sl.data.columns.identifiers import Identifier
from cipsdid_sl.data.exposure.distances import Places, on_sphere
from cipsdid_sl.data.exposure.links import Network

from ..samples import kilometres, towns

FRAME, LINKS = towns(200)
FRAME.loc[[5, 150], ["lat", "lon"]] = FRAME.loc[[80], ["lat", "lon"]].to_numpy()  # a shared place
RNG = np.random.default_rng(0)
VALUES = RNG.standard_normal((3, len(FRAME)))
ROWS = {
    "overlapping": (RNG.permutation(120), 70 + RNG.permutation(130)),
    "the first covers both": (RNG.permutation(200), RNG.permutation(200)[:90]),
    "the second covers both": (RNG.permutation(200)[:90], RNG.permutation(200)),
}


def conley(rows, km):
    return Places.from_points(on_sphere(FRAME[["lat", "lon"]].to_numpy()[rows])).conley(km)


def overlap(near):
    return (1.0 * near @ near.T) / np.sqrt(np.outer(near.sum(axis=1), near.sum(axis=1)))


@pytest.mark.parametrize("rows, other_rows", ROWS.values(), ids=ROWS)
def test_a_union_on_a_map_has_the_first_kernels_reach(rows, other_rows):
    joint = conley(rows, 90).union(conley(other_rows, 40), rows, other_rows, len(FRAME))
    km = kilometres(FRAME)
    assert joint.km == 90 and isinstance(joint.blocks[0], sparse.csr_array)
    np.testing.assert_allclose(joint.products(VALUES), VALUES @ (1 - km / 90).clip(0) @ VALUES.T)

    # Neighbourhoods count places, and the three rows at one place are one.
    near = np.delete(km <= 45, [5, 150], axis=1)
    np.testing.assert_allclose(joint.overlap_products(VALUES), VALUES @ overlap(near) @ VALUES.T)


@pytest.mark.parametrize("rows, other_rows", ROWS.values(), ids=ROWS)
def test_a_union_in_a_network_follows_paths_through_either_sample(rows, other_rows):
    unit = Identifier(("id",), np.arange(len(FRAME)), FRAME["id"].to_numpy().astype(str))
    whole = Network.read(LINKS, unit).kernel()
    joint = whole.take(rows).union(whole.take(other_rows), rows, other_rows, len(FRAME))
    step = np.eye(len(FRAME))
    step[LINKS[0] - 1, LINKS[1] - 1] = step[LINKS[1] - 1, LINKS[0] - 1] = 1
    within = np.linalg.matrix_power(step, joint.links) > 0
    assert isinstance(joint.blocks[0], sparse.csr_array)
    np.testing.assert_allclose(joint.products(VALUES), VALUES @ within @ VALUES.T)


def test_no_pairs_are_searched_where_the_first_kernel_covers_the_union(monkeypatch):
    rows, other_rows = ROWS["the first covers both"]
    first, second = conley(rows, 90), conley(other_rows, 90)
    monkeypatch.delattr(Places, "_pairs")
    assert first.union(second, rows, other_rows, len(FRAME)).blocks is first.blocks
