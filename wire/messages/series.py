"""A list of numbers in few bytes: whole multiples of a power of two, in just enough bits.

A packed series is the exponent, the count and a width in bits, a byte each, and then the multiples
as one big-endian number, each raised by half its width's range. A path is held as its start, its
first stride and its second differences, and has a width for each of the three.

The grid follows from the period and the horizon, so that rounding stays within a hundredth of the
stopping tolerances whatever the values. Larger values take more bits.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import accumulate
from math import floor, hypot, log2, sqrt
from operator import sub
from typing import Annotated

from msgspec import Meta

from colane.wire.messages.radio import LARGEST, Numbers

_MOST_VALUES = 255
Series = bytes | Annotated[int, Meta(ge=0, le=_MOST_VALUES)] | Numbers
"""Packed; or that many zeros; or the numbers themselves, where they cannot be packed."""

# A hundredth of the tolerances in `agreement/tolerances.py`: in the P-norm, and at any stage.
_NORM = 0.003
_POSITION_M = 1e-4
# A price moves the softest vehicle that the adaptive penalty knows this much more than a nominal.
_SOFTEST = 16
# The paper's algorithm moves a path by a hundredth of each price, which is up to two steps off.
_COARSEST_PRICE = 100 * _POSITION_M / 2
# From here on a float has no bits left to round. A second difference takes up to four more.
_EXACT_BELOW, _WIDEST_BITS = 2.0**52, 56
_STEPS = [2.0 ** int.from_bytes([byte], signed=True) for byte in range(256)]


@lru_cache(maxsize=64)
def path_exponent(period_s: float, count: int) -> int:
    """Errors of half a step that alternate put up to 4k·step/period² on the kth acceleration."""
    gain = 4 / period_s**2 * sqrt((2 + period_s**2 / 2) * (count + 1) ** 3 / 3)
    return floor(log2(min(_NORM / gain, 2 * _POSITION_M)))


@lru_cache(maxsize=64)
def price_exponent(period_s: float, count: int) -> int:
    """The push on each acceleration is off by up to period²·step/2.

    A move of 1 in the P-norm shifts a position by at most period·√(count/2).
    """
    spread = sqrt(max(count, 1) / 2)
    norm = min(_NORM, _POSITION_M / (period_s * spread))
    return floor(log2(min(norm / (_SOFTEST * period_s**2 / 2 * spread), _COARSEST_PRICE)))


def pack(values: Sequence[float], exponent: int) -> Series:
    scale = 2.0**-exponent
    if not _can_pack(values, scale):
        return list(values)
    return _packed([round(value * scale) for value in values], exponent)


def pack_prices(prices: Sequence[float], period_s: float) -> Series:
    """What is rounded is their double sum from the far end: the push on each acceleration."""
    if not any(prices) and len(prices) <= _MOST_VALUES:
        return len(prices)
    exponent = price_exponent(period_s, len(prices))
    scale = 2.0**-exponent
    if not _can_pack(prices, scale):
        return list(prices)
    multiples, last, before = [], 0.0, 0.0
    for price in reversed(prices):
        wanted = price * scale + 2 * last - before
        multiples.append(multiple := round(wanted))
        last, before = wanted - multiple, last
    return _packed(multiples[::-1], exponent)


def pack_path(path_m: Sequence[float], period_s: float) -> Series:
    exponent = path_exponent(period_s, len(path_m))
    scale = 2.0**-exponent
    if len(path_m) < 3 or not _can_pack(path_m, scale):
        return list(path_m)
    places = [round(s_m * scale) for s_m in path_m]
    strides = list(map(sub, places[1:], places))
    bends = list(map(sub, strides[1:], strides))
    start, stride = places[0], strides[0]
    first, second, width = _width_of(start), _width_of(stride), _width(bends)
    bits = (start + (1 << first - 1)) << second | stride + (1 << second - 1)
    size = (first + second + width * len(bends) + 7) // 8
    head = bytes((exponent & 255, len(places), first, second, width))
    return head + _append(bits, bends, width).to_bytes(size)


def unpack(series: Series) -> list[float]:
    """`ValueError` if it is malformed, as with `unpack_path`."""
    if not isinstance(series, bytes):
        return [0.0] * series if isinstance(series, int) else series
    _, count, width = series[:3]
    return _scaled(_take(_bits(series, 3, count * width), count, width), series)


def unpack_path(series: Series) -> list[float]:
    if not isinstance(series, bytes):
        return unpack(series)
    _, count, first, second, width = series[:5]
    if count < 3:
        raise ValueError("a packed path is too short")
    rest = (count - 2) * width
    bits = _bits(series, 5, first + second + rest)
    if not (0 < first <= _WIDEST_BITS and 0 < second <= _WIDEST_BITS):
        raise ValueError(f"a packed series is {first} and {second} bits wide")
    start = (bits >> rest + second) - (1 << first - 1)
    stride = (bits >> rest & (1 << second) - 1) - (1 << second - 1)
    strides = accumulate(_take(bits, count - 2, width), initial=stride)
    return _scaled(list(accumulate(strides, initial=start)), series)


def _can_pack(values: Sequence[float], scale: float) -> bool:
    """The norm is not less than the largest value, and is not finite if any of them is not."""
    return len(values) <= _MOST_VALUES and hypot(*values) < _EXACT_BELOW / scale


def _packed(multiples: list[int], exponent: int) -> Series:
    if not any(multiples):
        return len(multiples)
    count, width = len(multiples), _width(multiples)
    bits = _append(0, multiples, width)
    return bytes((exponent & 255, count, width)) + bits.to_bytes((count * width + 7) // 8)


def _width(multiples: list[int]) -> int:
    return max(max(multiples), ~min(multiples)).bit_length() + 1


def _width_of(multiple: int) -> int:
    return (~multiple if multiple < 0 else multiple).bit_length() + 1


def _append(bits: int, multiples: list[int], width: int) -> int:
    half = 1 << width - 1
    for multiple in multiples:
        bits = bits << width | multiple + half
    return bits


def _bits(series: bytes, start: int, count: int) -> int:
    bits = int.from_bytes(series[start:])
    if len(series) != start + (count + 7) // 8 or bits >> count:
        raise ValueError("a packed series is not as long as it says")
    return bits


def _take(bits: int, count: int, width: int) -> list[int]:
    """The lowest `count` fields, from the highest of them down."""
    if not 0 < width <= _WIDEST_BITS:
        raise ValueError(f"a packed series is {width} bits wide")
    half, mask = 1 << width - 1, (1 << width) - 1
    return [(bits >> at & mask) - half for at in range((count - 1) * width, -1, -width)]


def _scaled(multiples: list[int], series: bytes) -> list[float]:
    step = _STEPS[series[0]]
    values = [multiple * step for multiple in multiples]
    # The norm is the quicker test, and nearly always settles it.
    if not values or (hypot(*values) > LARGEST and max(map(abs, values)) > LARGEST):
        raise ValueError("a packed series is empty or out of range")
    return values
