"""A vehicle's half of choosing a gap: what each offered path would cost it."""

from colane.motion.vehicle import Vehicle
from colane.wire.messages.radio import FASTEST_SHARES, Bid, Offer, Tender

# Enough to rule a gap out, and finite so that the least bad of several can still be told.
_PER_MPS_OVER_LIMIT = 20.0


def bid(
    tender: Tender,
    vehicle: Vehicle,
    target_speed_mps: float,
    period_s: float,
    fixed_price: bool = False,
) -> Bid:
    """With `fixed_price`, the price that opens a gap is fixed, as under the paper's coupling.

    A vehicle with higher weights then moves that much less than is offered. Opening the gap costs
    the price times the distance, whoever gives way, so it bids as if its weights were nominal.
    """
    weights, top_mps = vehicle.weights, max(vehicle.speed_max_mps, target_speed_mps)
    scale = 2 / (weights.speed + weights.accel) if fixed_price else 1.0
    costs = [
        scale * weights.speed * ((offer.mean_mps - target_speed_mps) ** 2 + offer.spread_mps**2)
        + scale * weights.accel * offer.accel_mps2**2
        + _PER_MPS_OVER_LIMIT * _mean_excess_mps(offer, top_mps)
        for offer in tender.offers
    ]
    # Only differences matter, and the level would say more about the vehicle than they do.
    least, stages = min(costs), tender.duration_s / period_s
    return Bid(tender.number, [float((cost - least) * stages) for cost in costs])


def _mean_excess_mps(offer: Offer, top_mps: float) -> float:
    """Over the limit. It falls short only for the one share of the time that straddles it."""
    shares = list(zip(FASTEST_SHARES, offer.fastest_mps, strict=True))
    rest = 1 - sum(FASTEST_SHARES)
    shares.append((rest, (offer.mean_mps - sum(share * mps for share, mps in shares)) / rest))
    return sum(share * max(mps - top_mps, 0.0) for share, mps in shares)
