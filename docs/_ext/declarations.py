"""Directives that write parts of the manual from the code, so that they cannot drift from it."""

import inspect
import re
from importlib import import_module
from importlib.resources import files
from pathlib import Path

from docutils import nodes
from public import INTERNAL, RETURNED
from sphinx.util.docutils import SphinxDirective, SphinxRole

from certify.algorithms.registry import ALGORITHMS, every_algorithm
from certify.display.typeset import typeset
from certify.formats.files import read_document
from certify.formats.problems import examples, parameter_fields
from certify.parts import catalogue
from refimpl import parts
from refimpl.methods import BUNDLED, bundled

DOCS = Path(__file__).parent.parent
ARGUMENT = re.compile(r"([a-z_]\w*(?:, \w+)*|[A-Z]): ")  # begins a line on an argument


def code(names):
    return ", ".join(f"`{name}`" for name in names) or "none"


def formula(text):
    return f"{{formula}}`{text.replace('|', r'&#124;')}`"


def table(headers, rows):
    return [f"| {' | '.join(row)} |" for row in [headers, ["---"] * len(headers), *rows]] + [""]


def algorithm_section(algorithm):
    method = algorithm.method
    problem, _, rest = inspect.getdoc(method).split(">>>")[0].strip().partition("\n\n")
    sentences = re.split(r"\n(?=Guarantee)", rest)
    shown = [
        name
        for name, path in examples().items()
        if read_document(path).get("algorithm") == algorithm.name
    ]
    claims = (
        [f"`{claim.id}`<br>{claim.role} {claim.source}", formula(claim.formula)]
        for claim in algorithm.claims
    )
    return [
        f"## {algorithm.name}\n",
        *(
            f"{formula(' '.join(text.replace('`', '').split()))}\n"
            for text in (problem, *sentences)
        ),
        f"- Class: {{py:class}}`refimpl.{method.__name__}`",
        f"- `[problem]`: {code(algorithm.parts)}",
        f"- `[parameters]`: {code(parameter_fields(algorithm))}",
        f"- Examples: {code(shown)}\n",
        *table(["claim", "statement"], claims),
    ]


class Formula(SphinxRole):
    def run(self):
        text = self.text.replace("&#124;", "|").replace(">=", "≥").replace("<=", "≤")
        text = text.replace(" - ", " − ").replace("P'", "P′")
        html = f'<span class="formula">{typeset(text)}</span>'
        return [nodes.raw(text, html, format="html")], []


class Generated(SphinxDirective):
    """A directive whose `lines` are MyST."""

    optional_arguments, final_argument_whitespace = 1, True

    def run(self):
        self.env.note_reread()
        return self.parse_text_to_nodes("\n".join(self.lines()), allow_section_headings=True)


class Paper(Generated):
    """A paper's algorithms and claims. With no argument, those of the papers that have no page."""

    def lines(self):
        pages = "".join(path.read_text("utf-8") for path in (DOCS / "papers").glob("*.md"))
        for algorithm in ALGORITHMS.values():
            homeless = f"{{paper}} {algorithm.paper}\n" not in pages
            if self.arguments == [algorithm.paper] or (homeless and not self.arguments):
                yield from algorithm_section(algorithm)


class Algorithms(Generated):
    def lines(self):
        rows = (
            [f"`{a.name}`", code(a.parts), code(parameter_fields(a)), code(a.method.state)]
            for a in every_algorithm().values()
        )
        return table(["algorithm", "`[problem]`", "`[parameters]`", "state"], rows)


class Bundled(Generated):
    """Each bundled method, with its file."""

    def lines(self):
        for name in BUNDLED:
            text = (files("refimpl.methods") / f"{name}.toml").read_text("utf-8")
            yield from [f"## {name}\n", f"{bundled(name).title}.\n", "```toml", text.strip(), "```"]


class Parts(Generated):
    """The types of one kind of part, with their keys and the first paragraph of the docstring."""

    def lines(self):
        kind = self.arguments[0]
        rows = (
            [self.linked(name, own.describes), self.keys(own), self.meaning(own.describes)]
            for name, own in catalogue()[kind].items()
        )
        return table([kind, "keys", "meaning"], rows)

    @staticmethod
    def linked(name, part):
        is_public = getattr(parts, part.__name__, None) is part
        return f"{{py:class}}`{name} <refimpl.parts.{part.__name__}>`" if is_public else f"`{name}`"

    @staticmethod
    def keys(own):
        return ", ".join(f"`{k}`" if key.required else f"[`{k}`]" for k, key in own.keys.items())

    @staticmethod
    def meaning(part):
        return formula(" ".join(inspect.getdoc(part).split("\n\n")[0].replace("`", "").split()))


def plain_docstring(app, what, name, obj, options, lines):
    """Docstrings are plain text, in which x* and |z| are not markup, and `name` is code."""
    lines[:] = "\n".join(lines).replace("\n    ", " ").split("\n")  # an argument's further lines
    for i, line in enumerate(lines):
        if line.startswith(">>>"):
            break
        pieces = line.split("`")
        pieces[::2] = [re.sub(r"([*|_\\])", r"\\\1", piece) for piece in pieces[::2]]
        lines[i] = "``".join(pieces) if len(pieces) % 2 else line
        if named := ARGUMENT.match(line):
            lines[i] = f"- ``{named[1]}``:{lines[i].partition(':')[2]}"


def result_class(kind):
    """A class whose objects users read, and do not make."""
    internal = ", ".join(INTERNAL.get(kind.__name__, ["_"]))
    yield f".. autoclass:: {kind.__name__}()"
    yield "   :inherited-members: tuple"
    yield f"   :members:\n   :undoc-members:\n   :exclude-members: {internal}\n"


class Public(Generated):
    """A module's public names."""

    def lines(self):
        module = import_module(self.arguments[0])
        yield from ["```{eval-rst}", f".. py:module:: {module.__name__}\n"]
        for name in module.__all__:
            member = getattr(module, name)
            is_result = module.__name__.startswith("certify") or name == "Result"
            if inspect.isclass(member) and is_result and not issubclass(member, Exception):
                yield from result_class(member)
            elif callable(member):
                yield f".. auto{'class' if inspect.isclass(member) else 'function'}:: {name}\n"
        yield "```"


class Returned(Generated):
    def lines(self):
        yield "```{eval-rst}"
        for name, home in RETURNED.items():
            yield f".. py:currentmodule:: {home}\n"
            yield from result_class(getattr(import_module(home), name))
        yield "```"


def setup(app):
    app.add_role("formula", Formula())
    app.connect("autodoc-process-docstring", plain_docstring)
    for directive in (Paper, Algorithms, Bundled, Parts, Public, Returned):
        app.add_directive(directive.__name__.lower(), directive)
    return {"parallel_read_safe": True}
