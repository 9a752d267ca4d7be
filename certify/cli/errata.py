from certify.cli import options
from certify.cli.output import emit


def command(as_json: options.Json = False) -> int:
    """Refute each misprint in the papers, and confirm its correction."""
    from certify.commands.errata import errata
    from certify.formats.writing import json_text

    found = errata()
    emit(json_text(found.to_json()) if as_json else f"{found}\n")
    return found.exit_code
