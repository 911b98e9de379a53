"""What must not matter, over seeded random samples and settings."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import cipsdid_sl as cd

from ..samples import NUMBERS, assert_same, households, run, study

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


def with_gaps(frame, column):
    return frame.assign(**{column: frame[column].mask(frame.index % 11 == 3)})


defaults = st.fixed_dictionaries(
    {"alpha": st.just(0.4), "observed": st.booleans()},
    optional={
        "layout": st.sampled_from(["stacked", "ordered", "exchangeable"]),
        "peer_law": st.just("fitted"),
        "missing": st.sampled_from(["weight", "impute"]),
    },
)
origins, scales = st.sampled_from([0, 45, 1970]), st.sampled_from([1, -1, 12, -10, 1e-4])


def assert_same_throughout(first, second):
    assert_same(first, second, 1e-6)
    if first.observed is not None:
        np.testing.assert_allclose(first.observed[NUMBERS], second.observed[NUMBERS], atol=1e-6)


@given(samples, defaults, origins, scales, st.sampled_from([None, "x", "y1", "z"]))
def test_a_covariates_origin_and_scale(frame, options, origin, scale, gappy):
    frame = frame.assign(female=frame.index // 2 % 2)
    frame = with_gaps(frame, gappy) if gappy else frame
    names = ["x", "z", "female"]
    moved = frame.assign(**{name: origin + scale * frame[name] for name in names})
    assert_same_throughout(*(run(each, covariates=names, **options) for each in (moved, frame)))


@given(samples, defaults, st.permutations(["north", "South", "é", "10"]), st.booleans())
def test_the_spelling_of_categories(frame, options, names, has_gaps):
    """The levels are equally common, and one kind of them is a fixed effect."""
    frame = frame[frame["hh"] <= 120]
    kind, county = frame.index // 2 % 4, frame["hh"] // 3 % 10
    counties = np.random.default_rng(len(names[0])).permutation(10)
    first = frame.assign(
        kind=np.array(names)[kind], county="c" + county.map(counties.item).astype(str)
    )
    second = frame.assign(kind=7 * kind, county=county)
    if has_gaps:
        first, second = with_gaps(first, "y1"), with_gaps(second, "y1")
    options = dict(options, covariates=["kind", "county"], categorical=["kind", "county"])
    assert_same_throughout(*(run(each, **options, se_cluster="county") for each in (first, second)))


@given(origins, scales)
@settings(max_examples=4)
def test_a_covariates_origin_and_scale_in_an_event_study(origin, scale):
    frame, options = cd.synthetic.staggered(300).frame, dict(horizons=(0, 1), folds=2)
    moved = frame.assign(x=origin + scale * frame["x"])
    assert_same(study(moved, **options), study(frame, **options), 1e-6)
