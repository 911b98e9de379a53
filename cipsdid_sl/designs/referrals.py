"""Advice to use another kind of study, for the refusals that have one of these codes."""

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
    "large_cluster": (Remedy(f"Or use {BY_EXPOSURE}, which takes clusters of any size."),),
}
