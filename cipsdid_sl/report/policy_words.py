"""How a table for a paper names a policy."""

from ..analysis.series import Series

SYMBOLS = {"cips": "δ", "type_b": "α"}
POLICIES = {
    "cips": "Peers' odds of treatment multiplied by",
    "type_b": "Peers treated with probability",
}
OBSERVED_PANEL = "At the observed allocation"


def policy_panel(series: Series, value: float | None = None) -> str:
    """Head the rows of a series' policy: at one value, or else at several."""
    if not series.has_policy:
        return OBSERVED_PANEL
    symbol = SYMBOLS[series.policy]
    words = f"{POLICIES[series.policy]} {symbol}" + ("" if value is None else f" = {value:.3g}")
    if series.reference is None:
        return words
    return f"{words}, less the effect at {symbol} = {series.reference:.3g}"
