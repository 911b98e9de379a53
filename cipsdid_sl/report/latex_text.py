"""A user's text as LaTeX that pdflatex can set, with no package."""

import re
import unicodedata

from .formats import printable

_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi".split()
_GREEK += "o pi rho varsigma sigma tau upsilon phi chi psi omega".split()
_CAPITALS = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega".split()
_SIGNS = {
    **{chr(ord("α") + index): f"\\{name}" for index, name in enumerate(_GREEK) if name != "o"},
    **dict(zip("ΓΔΘΛΞΠΣΥΦΨΩ", (f"\\{name}" for name in _CAPITALS))),
    **{"≥": r"\geq", "≤": r"\leq", "≠": r"\neq", "≈": r"\approx", "±": r"\pm", "×": r"\times"},
    **{"−": "-", "→": r"\to", "∞": r"\infty", "µ": r"\mu", "·": r"\cdot", "²": "^2", "³": "^3"},
}
_ESCAPES = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{character: f"${sign}$" for character, sign in _SIGNS.items()},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "`": r"\textasciigrave{}",
    "\xa0": "~",
}
_BUILT_IN = "ßøØæÆœŒłŁı¡¿£€¥§°–—‘’“”…©"  # LaTeX's own fonts have these
_ACCENTS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"


def _character(sign: str) -> str:
    if sign in _ESCAPES or sign.isascii() or sign in _BUILT_IN:
        return _ESCAPES.get(sign, sign)
    letter, *marks = list(unicodedata.normalize("NFD", sign))
    if letter.isascii() and len(marks) == 1 and marks[0] in _ACCENTS and ord(sign) < 0x180:
        return sign
    return rf"\ifdefined\Umathchar {sign}\else?\fi{{}}"  # XeLaTeX and LuaLaTeX can set it


def escape(text: str) -> str:
    characters = unicodedata.normalize("NFC", printable(text))
    return re.sub("-(?=-)", "-{}", "".join(map(_character, characters)))


def pieces(word: str, longest: int) -> list[str]:
    """Split a long word, such as a column's name, where it may be broken."""
    if len(word) <= longest:
        return [word]
    return re.findall(rf"[^_/]{{1,{longest - 1}}}[_/]?|[_/]", word)


def breakable(text: str, longest: int = 20) -> str:
    words = (r"\allowbreak{}".join(map(escape, pieces(word, longest))) for word in text.split())
    return " ".join(words)
