"""Synthetic raw files with CHARLS's names, identifiers, codes, skip patterns and traps.

Under one reading of the sample rules, the people kept are exactly `cipsdid_sl.synthetic.pension`,
so the analysis sample has the paper's counts and known true effects. Everyone else is there to be
removed, and each other reading keeps or drops somebody that this one does not.
"""

import io
import zipfile
from pathlib import Path

import numpy as np

import cipsdid_sl as cd
from cipsdid_sl import toolkit

from ..rules import Rules
from ..source import SYNTHETIC_MARK
from . import details, places, questionnaires
from .people import everyone
from .stata import DONT_KNOW, ERROR, GBK_LABEL, LABEL, REFUSED, to_stata

__all__ = ["DONT_KNOW", "ERROR", "GBK_LABEL", "REFUSED", "to_stata", "write_raw_files"]


def _unpacked_twice(name: str, content: bytes) -> dict[str, bytes]:
    """A file as a download can leave it: in its archive, and in two folders."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(zipfile.ZipInfo(name), content)
        archive.comment = LABEL.encode()
    return {
        "2013/CHARLS2013_Dataset.zip": buffer.getvalue(),
        f"2013/CHARLS2013_Dataset/{name}": content,
        f"2013/CHARLS2013_Dataset (1)/{name}": content,
    }


def write_raw_files(folder: Path, rules: Rules = Rules()) -> "cd.synthetic.Sample":
    """Write `folder`/2011 and `folder`/2013, and return the sample that `rules` finds in them."""
    sample = cd.synthetic.pension()
    rng = np.random.default_rng(1)
    people = details.with_dates(everyone(sample.frame, rules, rng), rules, np.random.default_rng(2))
    low_income = places.low_income(sample.frame)
    files = {
        **questionnaires.wave_2011(people, rules, rng),
        **questionnaires.wave_2013(people, rules, rng),
        **_unpacked_twice("Weights.dta", questionnaires.weights_2013(people, rng)),
        "2011/community.dta": to_stata(places.communities(low_income, rules, rng)),
        "county_table.csv": places.county_table(low_income),
        "README.txt": LABEL + "\n",
    }
    toolkit.write_folder(folder, files, **{SYNTHETIC_MARK: LABEL})
    return sample
