"""Value labels in a DataFrame: putting them in, and getting codes and labels back."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .attributes import FINGERPRINTS, VALUE_CODES, VALUE_LABELS, VARIABLE_LABELS
from .spelling import MISSING, NUMBER, answer, as_text, is_yes_no
from .wording import says_zero_is_treated, without_code

Labels = dict[str, str]  # a code, as text -> its label


@dataclass
class Variable:
    """A column as a statistical package stores it."""

    name: str
    values: pd.Series
    labels: Mapping[Any, str] = field(default_factory=dict)  # by code
    description: str = ""  # its variable label
    display_format: str = ""


class Label(str):
    """A category that knows its code. `merge` and `rename` keep it, as they do not keep attrs."""

    code: float
    words: str  # the label itself; the category's name adds the code if the label is repeated


def tidy_labels(given: Mapping[Any, Any]) -> Labels:
    """The labels but the empty ones and, unless some give other numbers, those that are codes."""
    labels = {as_text(code): str(label).strip() for code, label in given.items()}
    if any(NUMBER.fullmatch(label) and answer(label) != code for code, label in labels.items()):
        return {code: label for code, label in labels.items() if label}
    return {code: label for code, label in labels.items() if without_code(code, label)}


def distinct_names(codes: list[str], labels: Labels) -> list[str]:
    uses = Counter(labels[code] for code in codes)
    return [labels[c] if uses[labels[c]] == 1 else f"{labels[c]} ({c})" for c in codes]


def names_categories(codes: list[str], labels: Labels) -> bool:
    """Whether every value has a label. For a 0/1 column, the labels must say which is yes."""
    if not codes or not all(code in labels for code in codes):
        return False
    return not set(codes) <= {"0", "1"} or is_yes_no([labels[code] for code in codes])


def as_categories(values: Any, present: list[float], labels: Labels, ordered: bool = False) -> Any:
    codes = [as_text(value) for value in present]
    names = [Label(name) for name in distinct_names(codes, labels)]
    for name, value, code in zip(names, present, codes):
        name.code, name.words = float(value), labels[code]
    kind = pd.CategoricalDtype(pd.Index(names, dtype=object), ordered)
    return pd.Categorical.from_codes(pd.Index(present).get_indexer(values), dtype=kind)


def fingerprint(values: pd.Series) -> str:
    """A hash that is the same for the same values in any order."""
    return str(pd.util.hash_pandas_object(values, index=False).to_numpy().sum())


def make_frame(variables: list[Variable]) -> pd.DataFrame:
    """The variables as a table, with a category for each whose values all have labels."""
    names = [variable.name for variable in variables]
    typed = {index: variable.values for index, variable in enumerate(variables)}
    attrs: dict[str, dict[str, Any]] = {VALUE_CODES: {}, VALUE_LABELS: {}, FINGERPRINTS: {}}
    for index, variable in enumerate(variables):
        values, of_code = variable.values, tidy_labels(variable.labels)
        if not of_code:
            continue
        present = sorted(values.dropna().unique().tolist())
        codes = [as_text(value) for value in present[: len(of_code) + 1]]
        reversed_flag = codes == ["0", "1"] == sorted(of_code) and says_zero_is_treated(of_code)
        if values.dtype.kind in "iuf" and (reversed_flag or names_categories(codes, of_code)):
            typed[index] = as_categories(values, present, of_code)
            attrs[VALUE_CODES][names[index]] = {str(c): c.code for c in typed[index].categories}
        else:
            attrs[VALUE_LABELS][names[index]] = of_code
            attrs[FINGERPRINTS][names[index]] = fingerprint(values)
    attrs[VARIABLE_LABELS] = {v.name: v.description.strip() for v in variables if v.description}
    frame = pd.DataFrame(typed)
    frame.columns = names
    frame.attrs.update({key: found for key, found in attrs.items() if found})
    return frame


def labels_of_codes(frame: pd.DataFrame, name: Any, values: pd.Series) -> Labels:
    """The labels of a column that kept its codes, even if it has been renamed since."""
    known = frame.attrs.get(VALUE_LABELS, {})
    if name in known:
        return dict(known[name])
    fingerprints = frame.attrs.get(FINGERPRINTS, {})
    lost = {digest: old for old, digest in fingerprints.items() if old not in frame.columns}
    if lost and values.dtype.kind in "iuf":
        return dict(known.get(lost.get(fingerprint(values)), {}))
    return {}


def codes_of_categories(
    frame: pd.DataFrame, name: Any, values: pd.Series
) -> tuple[pd.Series, Labels] | None:
    """The codes and labels behind a column of labels, or None if it is ordinary text."""
    remembered = frame.attrs.get(VALUE_CODES, {}).get(name, {})
    if isinstance(values.dtype, pd.CategoricalDtype):
        rows, categories = values.cat.codes.to_numpy(), list(values.cat.categories)
    elif remembered or any(isinstance(value, Label) for value in values.iloc[:100]):
        rows, uniques = pd.factorize(values.to_numpy(dtype=object))
        categories = list(uniques)
    else:
        return None
    codes, labels = np.full(len(categories) + 1, np.nan), {}
    for index, category in enumerate(categories):
        text = as_text(category)
        code = category.code if isinstance(category, Label) else remembered.get(text)
        if text in MISSING:
            continue
        if code is None and NUMBER.fullmatch(text):
            codes[index] = float(text)
        elif code is None or as_text(code) in labels:  # edited, or stacked from two codings
            return None
        else:
            codes[index], labels[as_text(code)] = code, getattr(category, "words", text)
    return (pd.Series(codes[rows]), labels) if labels else None
