"""From a radio message to its layout, with its numbers rounded, and back."""

from math import floor, inf, log2
from typing import Any

from msgspec.structs import asdict

from colane.driving.course import Course, Phase, Request
from colane.driving.news import News
from colane.wire.messages import layout
from colane.wire.messages.radio import (
    Bid,
    Claim,
    Offer,
    Offers,
    Packet,
    PathMessage,
    RadioMessage,
    Replies,
    Reply,
    Sighting,
    Tender,
)
from colane.wire.messages.series import pack, pack_path, pack_prices, unpack, unpack_path

_PHASES = tuple(Phase)
# Each grid is a power of two. A sighting, carried on over the longest horizon, is good to 1 mm.
_PLACE_EXPONENT, _STRIDE_EXPONENT = -11, -16
# An offer's speeds are good to 1 mm/s, and a bid to a twentieth of a second's wait.
_OFFER_EXPONENT, _BID_EXPONENT = -9, -2
_OFFER_SIZE = 6
# A leader's plan is passed on to 0.02 m/s².
_PLAN_EXPONENT = -5


def laid_out(head: layout.HeadFields, body: RadioMessage, period_s: float) -> layout.SentFrame:
    if isinstance(body, PathMessage):
        frame = _path(head, body, period_s)
        if body.news is None:
            return frame
        return layout.PathFrame(**asdict(frame), speed_mmps=_down(body.news.speed_mps))
    if isinstance(body, Replies):
        rows: dict[str, Any] = {name: _row(reply, period_s) for name, reply in body.rows.items()}
        shared = next(iter(body.rows.values()))
        return layout.RepliesFrame(*head, rows, shared.converged, shared.lag_steps, shared.unheard)
    if isinstance(body, Offers):
        tenders = {name: _tender(tender) for name, tender in body.tenders.items()}
        return layout.OffersFrame(*head, tenders)
    assert isinstance(body, Packet)
    if body.topic is None:
        return layout.ShortPacketFrame(*head, body.content)
    return layout.PacketFrame(*head, body.content, body.topic)


def message_of(frame: layout.Frame) -> Any:
    """`ValueError` if its parts do not fit together."""
    if isinstance(frame, layout.PathFrame):
        return _read_path(frame)
    if isinstance(frame, layout.RepliesFrame):
        rows = {name: _read_row(row, frame) for name, row in frame.rows.items()}
        return Replies(frame.step, frame.round, rows)
    if isinstance(frame, layout.OffersFrame):
        tenders = {name: _read_tender(tender) for name, tender in frame.rows.items()}
        return Offers(frame.step, frame.round, tenders)
    return Packet(frame.step, frame.round, frame.content, frame.topic)


def _path(head: layout.HeadFields, path: PathMessage, period_s: float) -> layout.ShortPathFrame:
    course, request, claim, bid = path.course, path.request, path.claim, path.bid
    return layout.ShortPathFrame(
        *head,
        pack_path(path.path_m, period_s),
        pack_prices(path.prices, period_s),
        _short(round(100 * path.remaining_ms, 0)),
        int(path.fixed + 2 * path.agreed + 4 * path.passing + 8 * path.repeated),
        _PHASES.index(course.phase),
        course.lane,
        course.other_lane,
        None if path.penalty is None else _octaves(path.penalty),
        path.at_limit or None,
        {name: _short(room_m) for name, room_m in path.shortfall_m.items()} or None,
        (request.to_lane, request.behind, request.ahead_of) if request else None,
        _claim(claim) if claim else None,
        layout.PackedBid(bid.number, pack(bid.prices, _BID_EXPONENT), bid.to or None)
        if bid
        else None,
        _sightings(path.sightings) if path.sightings else None,
        path.missing or None,
        path.problem,
    )


def _read_path(path: layout.PathFrame) -> PathMessage:
    claim, bid, path_m = path.claim, path.bid, unpack_path(path.path_m)
    speed_mmps = path.speed_mmps if path_m else None
    return PathMessage(
        path.step,
        path.round,
        path_m,
        unpack(path.prices),
        Course(_PHASES[path.phase], path.lane, path.other_lane),
        path.remaining_10us / 100,
        request=Request(*path.request) if path.request else None,
        fixed=bool(path.flags & 1),
        agreed=bool(path.flags & 2),
        passing=bool(path.flags & 4),
        repeated=bool(path.flags & 8),
        shortfall_m=path.shortfall_m or {},
        sightings=_read_sightings(path.sightings) if path.sightings else [],
        bid=Bid(bid.number, unpack(bid.prices), bid.to or "") if bid else None,
        problem=path.problem,
        at_limit=path.at_limit or b"",
        claim=_read_claim(claim) if claim else None,
        penalty=None if path.penalty is None else 2 ** (path.penalty / layout.PER_OCTAVE),
        missing=path.missing or (),
        news=None if speed_mmps is None else News(path.step, path_m[0], speed_mmps / 1000),
    )


def _row(reply: Reply, period_s: float) -> layout.ShortPackedReply:
    row = layout.ShortPackedReply(
        int(reply.go + 2 * (not reply.round)),
        pack_prices(reply.prices, period_s),
        pack_path(reply.copy_m, period_s) if reply.copy_m else 0,
        _octaves(reply.penalty),
        reply.entering or None,
        _tender(reply.tender) if reply.tender else None,
        reply.plan,
    )
    if not reply.news:
        return row
    news = {name: _news(each, reply.step) for name, each in reply.news.items()}
    return layout.PackedReply(**asdict(row), news=news)


def _read_row(row: layout.PackedReply, frame: layout.RepliesFrame) -> Reply:
    return Reply(
        frame.step,
        0 if row.flags & 2 else frame.round,
        frame.converged,
        unpack_path(row.copy_m),
        unpack(row.prices),
        2 ** (row.penalty / layout.PER_OCTAVE),
        go=bool(row.flags & 1),
        entering=row.entering or (),
        unheard=frame.unheard,
        tender=_read_tender(row.tender) if row.tender else None,
        plan=row.plan,
        lag_steps=frame.lag_steps,
        news={name: _read_news(each, frame.step) for name, each in row.news.items()},
    )


def _news(news: News, step: int) -> layout.PackedNews:
    plan = pack(news.plan_mps2, _PLAN_EXPONENT)
    return layout.PackedNews(step - news.step, _down(news.s_m), _down(news.speed_mps), plan)


def _read_news(news: layout.PackedNews, step: int) -> News:
    plan_mps2 = tuple(unpack(news.plan_mps2))
    return News(step - news.steps_old, news.s_mm / 1000, news.speed_mmps / 1000, plan_mps2)


def _down(value: float) -> int:
    """In thousandths. Rounded down, a leader's place and speed never promise too much."""
    return floor(1000 * value + 1e-6)


def _claim(claim: Claim) -> layout.PackedClaim:
    extra_mm = {name: _short(round(1000 * room_m, 0)) for name, room_m in claim.extra_m.items()}
    return layout.PackedClaim(claim.since, claim.gap, extra_mm or None)


def _read_claim(claim: layout.PackedClaim) -> Claim:
    extra_m = {name: room_mm / 1000 for name, room_mm in (claim.extra_mm or {}).items()}
    return Claim(claim.since, claim.gap, extra_m)


def _sightings(seen: list[Sighting]) -> layout.PackedSightings:
    return layout.PackedSightings(
        [each.id for each in seen],
        [each.lanes for each in seen],
        pack([each.path_m[0] for each in seen], _PLACE_EXPONENT),
        pack([each.path_m[1] - each.path_m[0] for each in seen], _STRIDE_EXPONENT),
    )


def _read_sightings(seen: layout.PackedSightings) -> list[Sighting]:
    columns = zip(seen.ids, seen.lanes, unpack(seen.s_m), unpack(seen.strides_m), strict=True)
    return [Sighting(name, lanes, (s_m, s_m + stride_m)) for name, lanes, s_m, stride_m in columns]


def _tender(tender: Tender) -> layout.PackedTender:
    numbers = [
        number
        for offer in tender.offers
        for number in (offer.mean_mps, offer.spread_mps, offer.accel_mps2, *offer.fastest_mps)
    ]
    return layout.PackedTender(
        tender.number, _short(tender.duration_s), pack(numbers, _OFFER_EXPONENT)
    )


def _read_tender(tender: layout.PackedTender) -> Tender:
    rows = zip(*[iter(unpack(tender.offers))] * _OFFER_SIZE, strict=True)
    offers = [Offer(row[0], row[1], row[2], row[3:]) for row in rows]
    if not offers:
        raise ValueError("a tender has no offers")
    return Tender(tender.number, tender.duration_s, offers)


def _octaves(penalty: float) -> int:
    """One that no receiver would take stays out of range."""
    return round(layout.PER_OCTAVE * log2(penalty)) if 0 < penalty < inf else 2**31


def _short(value: float) -> float:
    """msgpack spends nine bytes on a float, and one to five on a whole number."""
    return int(value) if abs(value) < 2**31 and value == int(value) else float(value)
