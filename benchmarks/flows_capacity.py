"""What the lane drop carries when more arrive than it can take, by the connected share."""

from statistics import mean

from benchmarks.flow_roads import drop, traffic_of
from benchmarks.flows import FIRST_SEED
from benchmarks.running import Figures, on_every_core
from benchmarks.tables import markdown

# The Highway Capacity Manual's factors for a merge, by the share of CACC vehicles (7th edition).
HCM_FACTORS = {0.0: 1.0, 0.2: 1.02, 0.4: 1.07, 0.6: 1.16, 0.8: 1.33, 1.0: 1.45}
# More than one lane holds at 7.5 m + 0.6 s and 25 m/s, which is 4,000.
DEMAND_PER_HOUR = 4400.0


def _one(job: tuple[float, int, float]) -> Figures:
    return traffic_of(drop(DEMAND_PER_HOUR, *job)) | {"share": job[0]}


def measure(seeds: int = 1, first_seed: int = FIRST_SEED, duration_s: float = 400.0) -> Figures:
    numbers = range(first_seed, first_seed + seeds)
    jobs = [(share, seed, duration_s) for share in HCM_FACTORS for seed in numbers]
    return {"runs": on_every_core(_one, jobs)}


def table(figures: Figures) -> str:
    flows = {
        share: [run["flow_per_hour"] for run in figures["runs"] if run["share"] == share]
        for share in HCM_FACTORS
    }
    return markdown(
        "Connected | Through, an hour | Over 0% | The manual's factor",
        (
            f"{share:.0%} | {mean(each):,.0f} | "
            f"{mean(each) / mean(flows[0.0]):.2f} | {HCM_FACTORS[share]:.2f}"
            for share, each in flows.items()
        ),
    )
