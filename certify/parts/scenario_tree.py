"""A scenario tree, and the probabilities that it shares with a weighted consensus."""

from collections import Counter
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any

from certify.parts import keys
from certify.parts.facts import Impostor
from certify.parts.keys import Arguments, Key, Value
from certify.parts.probabilities import plain_mean, read_probabilities
from certify.parts.sampling import Sampler
from certify.parts.subspaces import SubspaceDescription
from refimpl import parts


def _read_probabilities(value: Value, n: int, _: Arguments) -> list[Fraction]:
    found = read_probabilities(value, None)
    if n % len(found):
        value.fail(f"dimension {n:,} cannot be cut into {len(found):,} equal blocks, one for each")
    return found


def _read_stages(value: Value, n: int, arguments: Arguments) -> list[dict[str, Any]]:
    count = len(arguments["probabilities"])
    tables = [item.table(["size", "nodes"]) for item in value.items()]
    stages: list[dict[str, Any]] = [
        {"size": own["size"].whole(1, 10**9), "nodes": _nodes(own["nodes"], count)}
        for own in tables
    ]
    if (used := sum(stage["size"] for stage in stages)) > n // count:
        value.fail(f"their sizes add up to {used:,}, but each scenario has {n // count:,} entries")
    return stages


def _nodes(value: Value, count: int) -> list[list[int]]:
    nodes = [keys.read_order(item, count) for item in value.items()]
    times = Counter(s for node in nodes for s in node)
    for s in range(count):
        if times[s] != 1:
            found = "listed more than once" if times[s] else "in no node"
            value.fail(f"scenario {s + 1} is {found}; put each scenario in exactly one node")
    return nodes


STAGE = {
    "type": "object",
    "required": ["size", "nodes"],
    "properties": {"size": keys.named("number"), "nodes": keys.list_of(keys.INDICES)},
    "additionalProperties": False,
}


class ScenarioTree(SubspaceDescription):
    name = "scenario-tree"
    describes = parts.ScenarioTree
    keys = {
        "probabilities": keys.VECTOR._replace(read=_read_probabilities),
        "stages": Key(_read_stages, keys.list_of(STAGE), lambda *_: None),
    }

    @classmethod
    def sample(cls, random: Sampler, n: int) -> dict[str, Any]:
        count = random.choice([k for k in range(1, n + 1) if n % k == 0])
        every, cut = list(range(1, count + 1)), random.randint(1, count)
        nodes = [[every], [node for node in (every[:cut], every[cut:]) if node]]
        stages = [{"size": 1, "nodes": own} for own in nodes[: n // count]]
        return {"probabilities": random.weights(count), "stages": stages}

    @classmethod
    def impostors(cls, arguments: Mapping[str, Any]) -> Iterator[Impostor]:
        return plain_mean(parts.ScenarioTree, arguments, "probabilities")
