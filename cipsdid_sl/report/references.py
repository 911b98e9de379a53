"""The works that a methods paragraph can cite."""

from dataclasses import dataclass

from ..errors import join_words


@dataclass(frozen=True)
class Reference:
    authors: str  # as BibTeX lists them
    year: int | None
    title: str
    journal: str = ""
    volume: str = ""
    pages: str = ""
    note: str = ""  # for a work that is in no journal

    @property
    def _surnames(self) -> list[str]:
        return [name.split(",")[0] for name in self.authors.split(" and ")]

    @property
    def key(self) -> str:
        return "".join(filter(str.isalpha, self._surnames[0])).lower() + str(self.year or "")

    def cited(self, in_brackets: bool = True) -> str:
        """Cite the work in a sentence, as "Xu, 2023" or else "Xu (2023)"."""
        names = self._surnames
        who = join_words(names) if len(names) < 3 else f"{names[0]} et al."
        when = self.year or "n.d."
        return f"{who}, {when}" if in_brackets else f"{who} ({when})"

    def __str__(self) -> str:
        source = ", ".join(filter(None, [self.journal, self.volume, self.pages, self.note]))
        names = "; ".join(self.authors.split(" and "))
        return f"{names} ({self.year or 'n.d.'}). {self.title}. {source}."

    def bibtex(self) -> str:
        fields = {"author": self.authors, **vars(self), "title": f"{{{self.title}}}"}
        fields |= {"authors": "", "pages": self.pages.replace("-", "--")}
        lines = [f"  {name} = {{{value}}}," for name, value in fields.items() if value]
        return "\n".join([f"@{'article' if self.journal else 'misc'}{{{self.key},", *lines, "}"])


JASA, ECONOMETRICS = "Journal of the American Statistical Association", "Journal of Econometrics"
PAPER = Reference(
    "Li, Junjie and Matsushita, Yukitoshi",
    None,
    "Efficient difference-in-differences estimation under partial interference with incremental "
    "propensity score policies",
    note="Working paper",
)
POLICY_CONTRASTS = Reference(
    "Lee, Chanhwa and Zeng, Donglin and Hudgens, Michael G.",
    2025,
    "Efficient nonparametric estimation of stochastic policy effects with clustered interference",
    JASA,
)
DOUBLY_ROBUST = Reference(
    "Sant'Anna, Pedro H. C. and Zhao, Jun",
    2020,
    "Doubly robust difference-in-differences estimators",
    *(ECONOMETRICS, "219", "101-122"),
)
STAGGERED = Reference(
    "Callaway, Brantly and Sant'Anna, Pedro H. C.",
    2021,
    "Difference-in-differences with multiple time periods",
    *(ECONOMETRICS, "225", "200-230"),
)
TWO_STAGES = Reference(
    "Hudgens, Michael G. and Halloran, M. Elizabeth",
    2008,
    "Toward causal inference with interference",
    *(JASA, "103", "832-842"),
)
RINGS = Reference(
    "Butts, Kyle",
    2021,
    "Difference-in-differences estimation with spatial spillovers",
    note="arXiv:2105.03737",
)
EXPOSURE = Reference(
    "Xu, Ruonan", 2023, "Difference-in-differences with interference", note="arXiv:2306.12003"
)
CONLEY = Reference(
    "Conley, Timothy G.",
    1999,
    "GMM estimation with cross sectional dependence",
    *(ECONOMETRICS, "92", "1-45"),
)
NETWORK = Reference(
    "Leung, Michael P.",
    2022,
    "Causal inference under approximate neighborhood interference",
    *("Econometrica", "90", "267-293"),
)
SENSITIVITY = Reference(
    "Rambachan, Ashesh and Roth, Jonathan",
    2023,
    "A more credible approach to parallel trends",
    *("Review of Economic Studies", "90", "2555-2591"),
)
CROSS_FITTING = Reference(
    "Chernozhukov, Victor and Chetverikov, Denis and Demirer, Mert and Duflo, Esther and Hansen, "
    "Christian and Newey, Whitney and Robins, James",
    2018,
    "Double/debiased machine learning for treatment and structural parameters",
    *("The Econometrics Journal", "21", "C1-C68"),
)
SUPER_LEARNER = Reference(
    "van der Laan, Mark J. and Polley, Eric C. and Hubbard, Alan E.",
    2007,
    "Super learner",
    *("Statistical Applications in Genetics and Molecular Biology", "6"),
)
SHORT_STACKING = Reference(
    "Ahrens, Achim and Hansen, Christian B. and Schaffer, Mark E. and Wiemann, Thomas",
    2025,
    "Model averaging and double machine learning",
    *("Journal of Applied Econometrics", "40", "249-269"),
)
