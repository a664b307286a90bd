"""Ordinary traffic on a bad network, with processes that die. Every fault ends or can be borne."""

from random import Random

from benchmarks.generate import Tables, network_faults
from benchmarks.ordinary import ordinary_traffic

# With late replies, a round trip and the wait for a tick must fit the agreement's age of 1 s.
_LASTING_LATENCY_MS = 300.0


def adverse(seed: int, duration_s: float = 25.0) -> Tables:
    """Every third seed is in format 1, and one in four has a process that dies and rejoins."""
    random = Random(f"adverse {seed}")
    tables = ordinary_traffic(seed, duration_s) | {"name": f"adverse-{seed}"}
    radios = [v["id"] for v in tables["vehicles"] if v.get("cooperative", True)]
    tables["network"] = network_faults(random, random.uniform(3, 15), radios)
    if seed % 3 == 0:
        tables["format"] = 1
    elif random.random() < 0.4:
        tables["network"]["latency_ms"] = random.uniform(10, _LASTING_LATENCY_MS)
        tables["network"]["jitter_ms"] = random.choice([0.0, random.uniform(0, 15)])
    if random.random() < 0.25:
        at_s = random.uniform(0.5, 12)
        death = {"at_s": at_s, "back_s": at_s + random.uniform(0.2, 5)}
        tables["virtual"] = {
            "deaths": [death | {"process": random.choice([*radios, "coordinator"])}]
        }
    return tables


def adverse_among_peers(seed: int, duration_s: float = 25.0) -> Tables:
    """The same without a coordinator. In every other run, the group is also split for a while."""
    random, tables = Random(f"peers {seed}"), adverse(seed, duration_s)
    radios = [v["id"] for v in tables["vehicles"] if v.get("cooperative", True)]
    tables["control"] = tables["control"] | {"topology": "peers"}
    for death in tables.get("virtual", {}).get("deaths", ()):
        if death["process"] == "coordinator":
            death["process"] = random.choice(radios)
    if len(radios) > 1 and random.random() < 0.5:
        from_s = random.uniform(0, 8)
        half = random.sample(radios, random.randint(1, len(radios) - 1))
        tables["network"]["outages"] += split(
            half,
            [name for name in radios if name not in half],
            random.choice(["both", "up"]),
            from_s,
            from_s + random.uniform(1, 10),
        )
    return tables


def split(
    half: list[str], others: list[str], direction: str, from_s: float, to_s: float
) -> list[Tables]:
    """Outages between two halves of a group. With "up", the first half still hears the other."""
    window = {"others": others, "direction": direction, "from_s": from_s, "to_s": to_s}
    return [window | {"vehicle": name} for name in half]
