"""Advice to use another kind of study, for the refusals and warnings that have these codes."""

from ..errors import Remedy, option

TO_EVENT_STUDY = Remedy(
    "For a panel in which units start at different times, use event_study (cipsdid event-study)."
)
BY_EXPOSURE = "exposure_effects (cipsdid exposure)"
REFERRALS = {
    "many_periods": (TO_EVENT_STUDY,),
    "treatment_is_a_period": (
        TO_EVENT_STUDY,
        Remedy(
            f"If it is the period of first treatment, give it as {option('first_treated')}.",
            "first_treated",
        ),
    ),
    "fixed_share_of_each_cluster": (
        Remedy(f"Use {BY_EXPOSURE}, with any column of arms as {option('exposure')}.", "exposure"),
    ),
    "large_cluster": (Remedy(f"Or use {BY_EXPOSURE}, which takes clusters of any size."),),
}
