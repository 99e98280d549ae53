"""The generator, the logarithm and the sine, written out so that loops over them vectorise."""

import math
from typing import Any

import numpy as np
from numba import njit, types
from numba.extending import intrinsic

OPTIONS: dict[str, Any] = {"fastmath": {"contract", "nsz", "arcp"}, "error_model": "numpy"}

# Only compiled code may call these. Wrappers for Python would be much of the time to compile.
_INTERNAL = OPTIONS | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
inlined = njit(forceinline=True, **_INTERNAL)
jitted = njit(**_INTERNAL)


@intrinsic
def _bits(context: Any, value: Any) -> Any:
    """A float's bits as an integer, or the reverse."""
    result = types.int64 if value == types.float64 else types.float64

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(result))

    return result(value), build


@njit(forceinline=True, **OPTIONS)
def logarithm(value: float) -> float:
    """ln(value) to 1e-11, from the binary exponent and a series for atanh."""
    pattern = _bits(value)
    exponent = (pattern - 0x3FE6A09E667F3BCD) >> 52  # leaves a mantissa from √½ to √2
    mantissa = _bits(pattern - (exponent << 52))
    s = (mantissa - 1) / (mantissa + 1)
    q = s * s
    series = 2 + q * (2 / 3 + q * (2 / 5 + q * (2 / 7 + q * (2 / 9 + q * (2 / 11 + q * 2 / 13)))))
    return exponent * math.log(2) + s * series


@njit(forceinline=True, **OPTIONS)
def cosine_and_sine(turns: float) -> tuple[float, float]:
    """cos and sin of an angle in turns, to 1e-11: series at a quarter of it, doubled twice."""
    a = (turns - np.floor(turns + 0.5)) * (math.pi / 2)
    q = a * a
    c = 1 / 40320 + q * (-1 / 3628800 + q * (1 / 479001600))
    c = 1 + q * (-1 / 2 + q * (1 / 24 + q * (-1 / 720 + q * c)))
    s = 1 / 362880 + q * (-1 / 39916800 + q * (1 / 6227020800))
    s = a * (1 + q * (-1 / 6 + q * (1 / 120 + q * (-1 / 5040 + q * s))))
    c, s = c * c - s * s, 2 * c * s
    return c * c - s * s, 2 * c * s


@inlined
def _rotate(word: Any, places: int) -> Any:
    return (word << np.uint64(places)) | (word >> np.uint64(64 - places))


@inlined
def draw(a: Any, b: Any) -> tuple[Any, Any, float, float]:
    """A step of the xoroshiro128++ generator: its next state, and two uniforms in (0, 1)."""
    word = _rotate(a + b, 17) + a
    b ^= a
    high, low = np.int32(word >> np.uint64(32)), np.int32(word)
    offset = 0.5 + 2.0**-33
    return (
        _rotate(a, 49) ^ b ^ (b << np.uint64(21)),
        _rotate(b, 28),
        high * 2.0**-32 + offset,
        low * 2.0**-32 + offset,
    )
