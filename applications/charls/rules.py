"""One reading of the paper's sample rules. Each field is a flag of the same name."""

from dataclasses import dataclass, fields

ANY_VILLAGE, MOST_VILLAGES, ENROLLED_SHARE, EARLIEST_40, FIRST_COVER = ROLLOUTS = (
    "any-village",
    "most-villages",
    "enrolled-share",
    "earliest-40",
    "first-cover",
)
BY_VILLAGES = (ANY_VILLAGE, MOST_VILLAGES)
BY_YEARS = (*BY_VILLAGES, FIRST_COVER)  # under these, a county's roll-out can be unknown
LAST_EARLY_YEAR = 2010


@dataclass(frozen=True)
class Rules:
    """What the paper leaves unsaid."""

    rollout: str = ANY_VILLAGE
    earliest_year: int = 2009  # when the scheme began; an earlier year may be another scheme's
    enrolled_share: float = 0.1
    age_wave: int = 2011
    unified_hukou: bool = False
    drop_living_apart: bool = False
    drop_early_recipients: bool = False
    other_pensions: bool = False
    unknown_early: bool = False
    corrected_births: bool = False
    completed_years: bool = False
    old_age_allowance: bool = False

    def flags(self) -> list[str]:
        """What selects this reading on the command line, each flag with its value."""
        flags = []
        for field in fields(self):
            value, flag = getattr(self, field.name), "--" + field.name.replace("_", "-")
            if value != field.default:
                flags.append(flag if value is True else f"{flag} {value}")
        return flags
