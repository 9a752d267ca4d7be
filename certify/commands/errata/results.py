"""What `errata` returns, and how it is shown."""

import re
import textwrap
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

from certify.algorithms.misprints import Form
from certify.arithmetic.printing import Real, brief
from certify.engine.report import FORMAT, listed
from certify.engine.verdict import EXIT_CODES, PROVED, REFUTED, UNDECIDED, Verdict, overall

WIDTH = 100
CAVEAT = 'Only scans were at hand: "printed" means as printed in the text we worked from.'
DAMAGE = "The copy is damaged here, and no author is at fault."
_MARKS = {PROVED: "holds", REFUTED: "FAILS", UNDECIDED: "UNDECIDED"}


@dataclass(frozen=True)
class ErratumLine:
    """One statement, decided at the counterexample."""

    form: Form
    statement: str
    left: Real
    relation: str
    right: Real
    verdict: Verdict

    @property
    def numbers(self) -> str:
        sign = self.relation.replace(">=", "≥")
        return f"{brief(self.left, 8)} {sign} {brief(self.right, 8)} {_MARKS[self.verdict]}"


@dataclass(frozen=True, repr=False)
class Erratum:
    """One misprint. `damage` says that the copy is at fault, and no author."""

    id: str
    where: str
    printed: str
    corrected: str
    instance: str
    damage: bool
    lines: tuple[ErratumLine, ...]

    @property
    def verdict(self) -> Verdict:
        """Proved if each printed form fails, each other line holds, and both forms were tried."""

        def as_expected(line: ErratumLine) -> Verdict:
            expected = REFUTED if line.form == "printed" else PROVED
            return {expected: PROVED, UNDECIDED: UNDECIDED}.get(line.verdict, REFUTED)

        both = {"printed", "corrected"} <= {line.form for line in self.lines}
        return overall([*map(as_expected, self.lines), PROVED if both else UNDECIDED])

    @property
    def confirmed(self) -> bool:
        return self.verdict == PROVED

    def _words(self) -> list[tuple[str, str]]:
        words = [
            ("as printed", self.printed),
            ("right", self.corrected),
            ("instance", self.instance),
        ]
        return words + [("note", DAMAGE)] * self.damage

    def __repr__(self) -> str:
        def row(lead: str, words: str) -> str:
            indents = {"initial_indent": f"  {lead:<12}", "subsequent_indent": " " * 14}
            return textwrap.fill(words, WIDTH, **indents)  # type: ignore[arg-type]

        rows = [f"{self.where} [{self.id}]", *(row(*pair) for pair in self._words())]
        for line in self.lines:
            numbers = line.numbers.replace(" ", "\0")
            rows.append(row(f"  {line.form}", f"{line.statement}:  {numbers}").replace("\0", " "))
        return "\n".join(rows)

    def _repr_markdown_(self) -> str:
        rows = [f"**{_escaped(self.where)}**", ""]
        rows += [f"- {lead.capitalize()}: {_escaped(words)}" for lead, words in self._words()]
        rows += ["", "| form | statement | in numbers |", "| --- | --- | --- |"]
        rows += [f"| {f.form} | {_escaped(f.statement)} | {f.numbers} |" for f in self.lines]
        return "\n".join(rows) + "\n"


@dataclass(frozen=True, repr=False)
class Errata:
    """The errata in order. Index it by an erratum's id."""

    entries: tuple[Erratum, ...]

    def __iter__(self) -> Iterator[Erratum]:
        return iter(self.entries)

    def __len__(self) -> int:
        return len(self.entries)

    def __getitem__(self, id: str | int) -> Erratum:
        if isinstance(id, int):
            return self.entries[id]
        for entry in self:
            if entry.id == id:
                return entry
        raise KeyError(f"no erratum {id!r}; there are {listed(entry.id for entry in self)}")

    @property
    def verdict(self) -> Verdict:
        return overall(entry.verdict for entry in self)

    @property
    def exit_code(self) -> int:
        return EXIT_CODES[self.verdict]

    @property
    def summary(self) -> str:
        if doubted := [entry.id for entry in self if not entry.confirmed]:
            return f"The computation does not confirm {listed(doubted)}."
        return f"In all {len(self)} errata the printed form fails and the corrected form holds."

    def to_json(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        return {
            "format": FORMAT,
            "command": "errata",
            "verdict": self.verdict,
            "summary": self.summary,
            "notes": [CAVEAT],
            "errata": [
                asdict(entry) | {"lines": list(map(asdict, entry.lines)), "verdict": entry.verdict}
                for entry in self
            ],
        }

    def __repr__(self) -> str:
        return "\n\n".join([CAVEAT, *map(repr, self), f"{self.verdict.upper()}. {self.summary}"])

    def _repr_markdown_(self) -> str:
        entries = (entry._repr_markdown_() for entry in self)
        return "\n\n".join([CAVEAT, *entries, f"**{self.verdict.upper()}.** {self.summary}"])


def _escaped(words: str) -> str:
    return re.sub(r"[*_|\[\]<>]", lambda found: f"&#{ord(found[0])};", words)
