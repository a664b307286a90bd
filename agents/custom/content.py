"""What a controller sends, as msgpack. An array of numbers travels as its own bytes."""

from typing import Any

import msgspec
import numpy as np
from msgspec.msgpack import Ext, decode, encode

from colane.wire.messages.radio import MAX_CONTENT_BYTES

_ARRAY = 0
_WIDEST_BYTES = 8


def packed(content: Any) -> bytes:
    encoded = encode(content, enc_hook=_as_bytes)
    if len(encoded) > MAX_CONTENT_BYTES:  # small whole numbers take less room in a list
        encoded = min(encoded, encode(content, enc_hook=_as_list), key=len)
    if len(encoded) > MAX_CONTENT_BYTES:
        raise ValueError(f"{len(encoded)} bytes is over the limit of {MAX_CONTENT_BYTES}")
    return encoded


def unpacked(content: bytes) -> Any:
    """Arrays come out as lists. `ValueError` for bytes that `packed` would not make."""
    try:
        return decode(content, ext_hook=_from_bytes)
    except (msgspec.DecodeError, RecursionError, TypeError) as error:
        raise ValueError(str(error)) from None


def _as_bytes(value: Any) -> Any:
    array = np.asarray(value) if isinstance(value, np.ndarray) or _is_matrix(value) else None
    if array is None or not (array.ndim and array.size and _holds_numbers(array.dtype)):
        return _as_list(value)
    return Ext(_ARRAY, encode((array.dtype.str, array.shape, array.tobytes())))


def _as_list(value: Any) -> Any:
    if not (hasattr(value, "tolist") or _is_matrix(value)):
        raise TypeError(f"a {type(value).__name__} cannot be sent")
    return (np.asarray(value) if _is_matrix(value) else value).tolist()


def _from_bytes(code: int, data: memoryview) -> Any:
    if code != _ARRAY:
        return Ext(code, bytes(data))
    kind, shape, raw = decode(data, type=tuple[str, list[int], bytes])
    if not (raw and _holds_numbers(dtype := np.dtype(kind))):
        raise ValueError("not an array of numbers")
    return np.frombuffer(raw, dtype).reshape(shape).tolist()


def _is_matrix(value: Any) -> bool:
    """Such as CasADi's, which numpy can read and which has no `tolist`."""
    return hasattr(value, "__array__") and not hasattr(value, "tolist")


def _holds_numbers(dtype: np.dtype) -> bool:
    return dtype.kind in "biuf" and dtype.itemsize <= _WIDEST_BYTES
