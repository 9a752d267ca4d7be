from certify.cli import options
from certify.cli.output import emit, show, table


def command(as_json: options.Json = False) -> int:
    """List the algorithms, their claims, and the bundled examples."""
    from certify.algorithms.methods.quantities import definition_of
    from certify.algorithms.registry import every_algorithm
    from certify.engine.report import FORMAT
    from certify.formats.files import read_document
    from certify.formats.problems import examples, parameter_fields
    from certify.formats.writing import json_text

    algorithms = [
        {
            "name": algorithm.name,
            "paper": algorithm.paper,
            **({"method": own.table} if (own := definition_of(algorithm)) else {}),
            "problem": [*algorithm.parts],
            "parameters": [*parameter_fields(algorithm)],
            "state": [*algorithm.method.state],
            "claims": [
                {"id": c.id, "role": c.role, "source": c.source, "formula": c.formula}
                for c in algorithm.claims
            ],
        }
        for algorithm in every_algorithm().values()
    ]
    documents = {name: read_document(path) for name, path in examples().items()}
    bundled = [
        {
            "name": name,
            "algorithm": d.get("algorithm", "operator file"),
            "title": d.get("title", ""),
        }
        for name, d in documents.items()
    ]
    if as_json:
        emit(
            json_text(
                {"format": FORMAT, "command": "list", "algorithms": algorithms, "examples": bundled}
            )
        )
        return 0
    claims = [
        [a.name, ", ".join(claim.id for claim in a.claims)] for a in every_algorithm().values()
    ]
    shown = [[*example.values()] for example in bundled]
    show(
        table(["algorithm", "claims"], claims), "", table(["example", "algorithm", "title"], shown)
    )
    return 0
