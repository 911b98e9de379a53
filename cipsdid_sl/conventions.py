"""The corrections to the paper's estimator that have no keyword of their own."""

from dataclasses import dataclass, fields


@dataclass(frozen=True)
class Conventions:
    """Which of them apply to a sample.

    Each is off by default, and a saved result lists those that were on. So a correction that is
    added here changes neither the paper's preset nor a result that was saved before it.
    """

    # Neither a covariate's sign nor its categories' names affect the folds or the dummies.
    canonical_coding: bool = False
    # A categorical covariate with many levels shapes the folds, and gets a prior in the logits.
    fixed_effects: bool = False
    # Covariates are standardised, sizes and positions are indicators, and peers' means are added.
    standardised_features: bool = False
    # A member whose survey weight is 0 still enters the models of treatment.
    model_unweighted_peers: bool = False
    # The logits for attrition and censoring have a prior on their slopes.
    attrition_prior: bool = False
    # Where the target units lie in very few clusters, their propensity is a logit with a prior.
    small_group_logit: bool = False
    # A cluster in which a member starts later is censored, and not left out.
    censoring: bool = False
    # A covariate that changes over time is read from each cohort's base period.
    base_period_covariates: bool = False
    # Skewed residuals and few exposed units limit the degrees of freedom.
    skewness_limit: bool = False
    # A spillover is exactly 0 under a policy that treats nobody.
    exact_zero: bool = False
    # The test of equal subgroups is Hotelling's, and not the plain Wald test.
    hotelling: bool = False

    @property
    def names(self) -> list[str]:
        """The names of the corrections that are on."""
        return [name for name, is_on in vars(self).items() if is_on]


NO_CORRECTIONS = Conventions()
ALL_CORRECTIONS = Conventions(*(True for _ in fields(Conventions)))
