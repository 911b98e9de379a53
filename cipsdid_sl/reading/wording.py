"""What the words of a value label say: no answer, yes or no, treated or not."""

import re
from collections.abc import Mapping

from .spelling import NUMBER, YES_NO, answer, fold

_NO_ANSWER = [
    # English
    r"(do|does|did|would|can|could) ?(not|n'?t) (know|apply|answer|say|remember|recall|respond)",
    r"can'?t (say|choose|remember|recall)|(prefers?|rather) not|\brefus|\bunknown\b|\bunsure\b",
    r"\bnot (applicable|available|asked|answered|ascertained|stated|reported|specified|known)",
    r"\bnot (sure|collected|recorded|interviewed|codable|determined|in (the )?(universe|sample))",
    r"\bno (answer|response|reply|data|information|opinion)\b|\bnon-? ?(response|interview)",
    r"\binapplicable|\binvalid\b|\bunspecified|\bundetermined|\bsuppressed|out of (range|universe)",
    r"(valid|legitimate) skip|declined? to|^declined$|^skip(ped)?$|^blank$|^inap\b",
    r"^(system |user )?missing\b|[/(;,] ?missing\b|^(dk|rf|na|n/a|n\.a\.|nr|niu|dk/\w+|ns/n[cr])$",
    # Spanish, Portuguese, French, Italian, German and Dutch
    r"\bn(o|ão|ao) (sabe|sei|respond|contesta|aplica|se aplica|informad|especificad)|ignorado",
    r"sin (respuesta|dato)|ne sai[st] pas|sans (réponse|objet)|non (concerné|renseigné|sa\b|risp)",
    r"wei(ss|s) nicht|keine angabe|trifft nicht zu$|verweigert|weet niet|geen antwoord",
    # Russian, Chinese, Japanese and Korean
    r"затрудняюсь|не знаю|нет ответа|отказ|不知道|不清楚|拒绝|拒答|不适用|缺失|无法回答",
    r"無回答|わからない|非該当|不詳|모름|무응답",
]
NO_ANSWER = re.compile("|".join(_NO_ANSWER))
UNTREATED = re.compile(
    r"\b([ck]ontr[oô]l|untreat|unexposed|comparison|placebo|never\b|no\b|not\b|non|without\b)"
    r"|^(false|nein|não|témoin)$|对照|控制|対照|^[否未不无没]"
)
TREATED = re.compile(
    r"\b(treat|intervention|exposed|yes\b|trat|traité|behandel)|^(true|ja|sí|si|sim|oui)$"
    r"|处理|实验|干预|^是"
)


def without_code(code: str, label: str) -> str:
    """The label without a leading code, as Stata's numlabel adds: '1. Yes' is 'Yes', '1' is ''."""
    if NUMBER.fullmatch(label):
        return "" if answer(label) == code else label
    return re.sub(rf"^[\[(]?{re.escape(code)}(?:[\])]\s*|[.:)=]\s*(?!\d)|\s+(?:-\s+)?)", "", label)


def says_no_answer(code: str, label: str) -> bool:
    return bool(NO_ANSWER.search(fold(without_code(code, label))))


def yes_or_no(code: str, label: str) -> float | None:
    return YES_NO.get(answer(without_code(code, label)))


def _leaning(label: str) -> int:
    words = fold(label)
    return -1 if UNTREATED.search(words) else 1 if TREATED.search(words) else 0


def says_zero_is_treated(labels: Mapping[str, str]) -> bool:
    zero, one = (_leaning(without_code(code, labels.get(code, ""))) for code in "01")
    return zero > one
