"""What `explain` returns."""

from certify.commands.explain import rendering
from certify.commands.explain.steps import ProofAtStep


class Explanation(ProofAtStep):
    """A proof at one step. `verdict` is that of all its lines, and `claim_verdict` the claim's."""

    def to_markdown(self) -> str:
        """Markdown, with formulas between dollar signs."""
        return rendering.markdown(self)

    def to_latex(self, standalone: bool = False) -> str:
        """A fragment that needs amsmath, or a whole document."""
        return rendering.latex(self, standalone)

    def __repr__(self) -> str:
        return rendering.text(self)

    def _repr_markdown_(self) -> str:
        return self.to_markdown()
