"""What must not matter, over seeded random samples and settings."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ..samples import NUMBERS, assert_same, households, run

samples = st.builds(
    households,
    clusters=st.integers(120, 200),
    sizes=st.sampled_from([(1, 2), (2,), (1, 2, 3), (1, 2, 4)]),
    seed=st.integers(0, 1000),
    shared=st.sampled_from([0, 0.6]),
)
options = st.fixed_dictionaries(
    {"alpha": st.just(0.4), "seed": st.integers(0, 9)},
    optional={
        "preset": st.just("paper"),
        "layout": st.sampled_from(["stacked", "ordered", "exchangeable"]),
        "repeats": st.just(2),
    },
)


@given(samples, options, st.integers(0, 99))
def test_row_order(frame, options, seed):
    assert_same(run(frame.sample(frac=1, random_state=seed), **options), run(frame, **options))


@given(samples, options, st.integers(0, 99), st.booleans())
def test_cluster_labels(frame, options, seed, by_county):
    frame["county"] = frame["hh"] % 37
    options = {**options, "se_cluster": "county" if by_county else None}
    names = np.random.default_rng(seed).permutation(1000).astype(str)
    renamed = frame.assign(hh=names[frame["hh"]], county=names[frame["county"]])
    assert_same(run(renamed, **options), run(frame, **options), 1e-9)


@given(samples, options, st.floats(-1000, 1000))
def test_a_constant_in_both_periods(frame, options, constant):
    moved = frame.assign(y0=frame["y0"] + constant, y1=frame["y1"] + constant)
    assert_same(run(moved, **options), run(frame, **options), 1e-8)


@given(samples, options, st.sampled_from([1e-6, 0.3, 7, 1e6]))
def test_the_outcomes_scale(frame, options, scale):
    scaled = run(frame.assign(y0=frame["y0"] * scale, y1=frame["y1"] * scale), **options).tidy()
    plain = run(frame, **options).tidy()
    np.testing.assert_allclose(scaled[NUMBERS[:-1]] / scale, plain[NUMBERS[:-1]], atol=1e-7)
    np.testing.assert_allclose(scaled["p_value"], plain["p_value"], atol=1e-7)
    assert scaled["supported"].equals(plain["supported"])


@given(samples, options)
def test_the_total_is_the_sum_and_bands_hold_intervals(frame, options):
    table = run(frame, **options).tidy()
    direct, spillover, total = table["estimate"].to_numpy().reshape(-1, 3).T
    np.testing.assert_allclose(total, direct + spillover, atol=1e-12)
    assert (
        (table["band_low"] <= table["conf_low"]) & (table["conf_high"] <= table["band_high"])
    ).all()


@given(samples, st.permutations(["north", "south", "east"]))
def test_the_names_of_categories(frame, names):
    kind = np.digitize(frame["x"].rank(pct=True), [0.2, 0.5])
    first, second = (frame.assign(x=np.array(each)[kind]) for each in (names, list("abc")))
    assert_same(run(first), run(second))
