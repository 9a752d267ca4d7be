"""Build the JSON Schemas in this folder from the reader's own tables.

After a new algorithm or part, run `python -m certify.schemas.build`.
"""

import json
from pathlib import Path
from typing import Any

from certify.algorithms.methods.quantities import definition_of
from certify.algorithms.registry import every_algorithm
from certify.engine.algorithm import Algorithm
from certify.formats.problems import parameter_fields, required_parameters
from certify.formats.writing import write_text
from certify.parts import catalogue
from refimpl.methods.reading import ASSUMPTIONS

FOLDER = Path(__file__).parent
Schema = dict[str, Any]
TEXT, TABLE, DOUBLE = {"type": "string"}, {"type": "object"}, {"type": "number"}
INDEX, COUNT = {"type": "integer", "minimum": 1}, {"type": "integer", "minimum": 0}
FORMAT = {"const": 1}


def _ref(name: str) -> Schema:
    return {"$ref": f"#/$defs/{name}"}


def _list(items: Schema, least: int = 0) -> Schema:
    return {"type": "array", "items": items} | ({"minItems": least} if least else {})


def _map(values: Schema) -> Schema:
    return {"type": "object", "additionalProperties": values}


def _table(required: Schema, optional: Schema | None = None, closed: bool = True) -> Schema:
    table = {
        "type": "object",
        "required": list(required),
        "properties": required | (optional or {}),
    }
    return table | ({"additionalProperties": False} if closed else {})


def _either(*choices: Schema) -> Schema:
    return {"anyOf": list(choices)}


def _about(description: str, schema: Schema) -> Schema:
    return {"description": description, **schema}


def _document(title: str, schema: Schema, definitions: Schema) -> Schema:
    draft = "https://json-schema.org/draft/2020-12/schema"
    return {"$schema": draft, "title": title, **schema, "$defs": definitions}


def _by(key: str, tables: dict[str, Schema]) -> Schema:
    """One table for each value of a key, so that an error names the entry that is wrong."""
    branches = [
        {"if": _table({key: {"const": name}}, closed=False), "then": table}
        for name, table in tables.items()
    ]
    return _table({key: {"enum": list(tables)}}, closed=False) | {"allOf": branches}


# Problems

# An algorithm's parts, by their kind, and the parameters and other keys that are not one number.
_VALUES = {
    **{kind: _ref(kind) for kind in (*catalogue(), "matrix", "vector")},
    "monotone": _ref("operator"),
    "operators": _either(_list(_ref("operator"), 1), _ref("operator")),
    "weights": _ref("vector"),
    "order": _list(INDEX, 1),
    **dict.fromkeys(("lower", "upper"), _ref("numbers")),
}


def _values(keys: Any) -> Schema:
    return {key: _VALUES.get(key, _ref("number")) for key in keys}


def _parts(kind: str) -> Schema:
    tables = {
        name: _table(
            {"type": TEXT, **{name: key.schema for name, key in own.keys.items() if key.required}},
            {name: key.schema for name, key in own.keys.items()},
        )
        for name, own in catalogue()[kind].items()
    }
    by_type = _by("type", tables)
    return _either({"enum": list(tables)}, by_type) if kind == "control" else by_type


def _algorithm(algorithm: Algorithm) -> Schema:
    parts = {key: _VALUES[kind.partition(":")[0]] for key, kind in algorithm.parts.items()}
    known = parameter_fields(algorithm)
    needed = required_parameters(algorithm)
    definition = definition_of(algorithm)
    given = [
        name for name in algorithm.method.state if not definition or name not in definition.start
    ]
    start, state = (
        _table(
            {
                name: _ref("number" if name in algorithm.method.numbers else "vector")
                for name in names
            }
        )
        for names in (given, algorithm.solution_names)
    )
    parameters = {"parameters": _table(_values(needed), _values(known))}
    required = {"problem": _table(parts), "start": start} | (parameters if needed else {})
    result = _table({algorithm.method.result: _ref("vector")})
    solution = _either(state, result) if algorithm.from_result else state
    return _table(required, {"solution": solution, **parameters}, closed=False)


def _method() -> Schema:
    texts, formula = _either(TEXT, _list(TEXT)), _ref("number")
    kinds = {
        kind: _table(
            {"is": TEXT},
            {id: formula if has_constant else {"const": True} for id, has_constant in own.items()},
        )
        for kind, own in ASSUMPTIONS.items()
    }
    part = _either({"enum": list(kinds)}, _by("is", kinds))
    claim = _table(
        {"formula": TEXT},
        dict.fromkeys(("id", "potential", "sharpest"), TEXT)
        | {"let": _map(formula), "from": COUNT, "weights": {"type": ["array", "object"]}},
    )
    return _table(
        {"parts": _map(part), "state": texts, "step": texts},
        dict.fromkeys(("name", "title", "source", "result"), TEXT)
        | dict.fromkeys(("parameters", "invariant", "solution", "require"), texts)
        | {"start": _map(formula), "claims": _either(claim, _list(claim))},
    )


def _problem_schema() -> Schema:
    common = {"format": FORMAT, "title": TEXT, "region": _table(_values(("lower", "upper")))}
    optional = dict.fromkeys(("problem", "start", "parameters", "solution"), TABLE) | {
        "algorithm": TEXT,
        "method": _ref("method"),
        "constants": _map(_ref("number")),
        "claims": {"type": ["array", "object"]},
    }
    problem = _table({}, common | optional) | _either(
        {"required": ["algorithm"]}, {"required": ["method"]}
    )
    properties = _map(_either({"const": True}, _ref("number"), _table(_values(("eta", "gamma")))))
    operator = _table(
        {"operator": _ref("operator")},
        common | {"dimension": INDEX, "L": _ref("subspace"), "properties": properties},
    )
    built_in = every_algorithm()
    method_file = TEXT | {"pattern": r"\.(toml|json)$"}
    named = _table({}, {"algorithm": _either({"enum": list(built_in)}, method_file)}, closed=False)
    tables = _by("algorithm", {name: _algorithm(own) for name, own in built_in.items()})
    # A file with neither [problem] nor [start] is a theorem.
    has_data = _either({"required": ["problem"]}, {"required": ["start"]})
    algorithms = named | {
        "if": has_data,
        "then": {"required": ["problem"], "allOf": tables["allOf"]},
    }
    sparse = _table(
        {"shape": _list(INDEX, 2), "entries": _list(_ref("vector"))}, {"adjoint_error": DOUBLE}
    )
    stored = _table({"file": TEXT, "sha256": TEXT, "shape": _list(INDEX, 1)}, closed=False)
    named_matrices = [_parts("matrix")] if "matrix" in catalogue() else []
    definitions = {
        "number": _about('A number, "p/q", a hex float or a formula.', _either(DOUBLE, TEXT)),
        "vector": _about(
            "A list, a matrix that is read by rows, or a file.",
            _either(_list(_either(_ref("number"), _ref("vector"))), sparse, stored, TEXT),
        ),
        "numbers": _either(_ref("number"), _ref("vector")),
        "method": _about("An algorithm and its theorem, as formulas.", _method()),
        **{kind: _parts(kind) for kind in catalogue()},
        "matrix": _about(
            "Rows, a sparse table, a multiple of the identity, a named matrix, or a file's name.",
            _either(_list(_ref("vector")), sparse, stored, TEXT, DOUBLE, *named_matrices),
        ),
    }
    choice = {"if": {"required": ["operator"]}, "then": operator}
    choice["else"] = {"allOf": [problem, algorithms]}
    return _document("Fejer problem, method or operator file", TABLE | choice, definitions)


# Reports and fixtures. Later releases may add keys, so these tables are open.

_EXACT = TEXT | {"pattern": r"^-?[0-9]+(/[0-9]+|(\.[0-9]+)?(e[-+]?[0-9]+)?)$"}
_REAL = _about(
    "An exact rational, or [low, high] rounded outward.",
    _either(_EXACT, _list(_EXACT, 2) | {"maxItems": 2}),
)
_REVISION = _about("Which edition of the claims and bounds wrote it; 1 if absent.", INDEX)
_EMBEDDED = _about("The problem or operator file, as it was given.", TABLE)


def _report_schema() -> Schema:
    verdict = {"enum": ["proved", "refuted", "undecided"]}
    real_or_none = _either(_ref("real"), {"type": "null"})
    claim = _table(
        {
            "id": TEXT,
            "role": TEXT,
            "scope": {"enum": ["run", "region", "everywhere", "class"]},
            "verdict": verdict,
            "by": TEXT,
            "checked": COUNT,
            "slack": _about("The least slack met.", real_or_none),
        },
        {
            "witness": _about("The first failure.", _table({}, {"step": COUNT}, closed=False)),
            **dict.fromkeys(("source", "formula", "reason"), TEXT),
            "rules": _list(TEXT),
        },
        closed=False,
    )
    report = _table(
        {"format": FORMAT, "verdict": verdict, "claims": _list(claim), "problem": _EMBEDDED},
        {
            **dict.fromkeys(("command", "title", "summary"), TEXT),
            "revision": _REVISION,
            "constants": _map(real_or_none),
            "notes": _list(TEXT),
        },
        closed=False,
    )
    return _document("Fejer report", report, {"real": _REAL})


def _fixtures_schema() -> Schema:
    def state(entry: Schema) -> Schema:
        return _map(_either(_list(entry, 1), entry)) | {"minProperties": 1}

    reals, doubles, size = _ref("reals"), _ref("doubles"), DOUBLE | {"minimum": 0}
    case = _table(
        {"id": TEXT, "k": COUNT, "input": doubles, "flags": _list(TEXT)},
        {
            "expected": _about("The rigorous result.", reals),
            "nearest": _about("The result, correctly rounded.", doubles),
            "tolerance": _about("How far each entry may be from `nearest`.", size),
            "points": _about("The step's intermediate points.", _map(_list(_ref("real"), 1))),
            "alternatives": _about("The other results that a tie allows.", _list(reals, 1)),
            "nearest_alternatives": _list(doubles, 1),
            "error": _about("Why the step is undefined.", TEXT),
        },
        closed=False,
    )
    case["oneOf"] = [{"required": ["expected", "nearest", "tolerance"]}, {"required": ["error"]}]
    followed = _table({"steps": COUNT, "tolerance": size}, closed=False)
    orbit = _table(
        {"digits": INDEX, "iterates": _list(reals, 1), "float64": followed}, closed=False
    )
    trace = _table(
        dict.fromkeys(("id", "mistake", "description"), TEXT)
        | {"step": COUNT, "columns": _list(TEXT, 1), "rows": _list(_list(DOUBLE, 1), 1)},
        closed=False,
    )
    group = _table(
        {"problem": _EMBEDDED, "cases": _list(case, 1)},
        {"id": TEXT, "note": TEXT, "orbit": orbit, "wrong_traces": _list(trace)},
        closed=False,
    )
    file = _table(
        {"format": FORMAT, "flags": _map(TEXT), "groups": _list(group, 1)},
        {"revision": _REVISION, "command": TEXT, "seed": {"type": "integer"}},
        closed=False,
    )
    definitions = {"real": _REAL, "reals": state(_ref("real")), "doubles": state(DOUBLE)}
    return _document("Fejer fixture file", file, definitions)


def schemas() -> dict[Path, Schema]:
    built = {
        "problem": _problem_schema(),
        "report": _report_schema(),
        "fixtures": _fixtures_schema(),
    }
    return {FOLDER / f"{name}.schema.json": schema for name, schema in built.items()}


if __name__ == "__main__":
    for path, schema in schemas().items():
        write_text(path, json.dumps(schema, indent=1) + "\n")
