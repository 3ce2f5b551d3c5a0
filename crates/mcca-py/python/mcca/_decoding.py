"""What an array declares of its numbers: which are missing, and how the others are packed."""

import base64
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, Self

import numpy as np

from ._labels import Array

# The attributes by which netCDF, HDF5 and Zarr arrays declare a number that marks a missing value.
MARKER_ATTRIBUTES = ("_FillValue", "missing_value")
PACKING_ATTRIBUTES = ("scale_factor", "add_offset", "_Unsigned")
# A number outside of the range that these declare is missing too.
RANGE_ATTRIBUTES = ("valid_range", "valid_min", "valid_max")


def is_instance(value: Any, module: str, *kinds: str) -> bool:
    """`isinstance` for classes given by name, which does not import their `module`."""
    found = sys.modules.get(module)
    return found is not None and isinstance(value, tuple(getattr(found, kind) for kind in kinds))


def with_nan(values: Array, markers: Sequence[float] = ()) -> Array:
    """A plain array with NaN for each value that is masked, null or one of the `markers`."""
    missing = np.ma.getmask(values)
    plain = np.ma.getdata(values) if np.ma.isMaskedArray(values) else values
    if plain.dtype == object and "pandas" in sys.modules:
        missing = missing | sys.modules["pandas"].isna(plain)
    for marker in markers:
        missing = missing | (plain == marker)
    return np.where(missing, np.nan, plain) if np.any(missing) else plain


@dataclass(frozen=True)
class Decoding:
    """Turns stored numbers into the values that they stand for, by the CF conventions."""

    markers: Sequence[float] = ()
    scale: float = 1
    offset: float = 0
    is_unsigned: bool = False
    valid: tuple[float, float] = (-np.inf, np.inf)

    @classmethod
    def of(cls, array: Any) -> Self:
        """What the attributes of `array` declare, and its own library does not apply."""
        attributes: Mapping[str, Any] = getattr(array, "attrs", {})
        if is_instance(array, "netCDF4", "Variable"):
            unapplied = {*(() if array.mask else MARKER_ATTRIBUTES + RANGE_ATTRIBUTES)}
            unapplied |= {*(() if array.scale else PACKING_ATTRIBUTES)}
            attributes = {name: array.getncattr(name) for name in unapplied & {*array.ncattrs()}}
        declared = [attributes[name] for name in MARKER_ATTRIBUTES if name in attributes]
        # In version 2 of Zarr's format, xarray keeps the marker as the array's own fill value.
        if "_ARRAY_DIMENSIONS" in attributes and is_instance(array, "zarr", "Array"):
            declared.append(array.fill_value)
        markers = [number for value in declared for number in _numbers(value)]
        scale = (_numbers(attributes.get("scale_factor")) or [1])[0]
        offset = (_numbers(attributes.get("add_offset")) or [0])[0]
        if is_instance(array, "netCDF4", "Variable") and array.scale and markers:
            # Its library has unpacked the markers with the values.
            step, start = getattr(array, "scale_factor", 1), getattr(array, "add_offset", 0)
            markers = (np.array(markers).astype(array.dtype) * step + start).tolist()
        is_unsigned = np.ravel(attributes.get("_Unsigned", ""))[0] in ("true", b"true")
        return cls(tuple(markers), scale, offset, is_unsigned, _valid_values(array, attributes))

    def __call__(self, stored: Any) -> Array:
        stored = np.asanyarray(stored)
        values = with_nan(stored, self.markers)
        if self.is_unsigned and stored.dtype.kind == "i":
            values = values % 2.0 ** (8 * stored.itemsize)
        if (self.scale, self.offset) != (1, 0):
            values = values.astype(np.float64) * self.scale + self.offset
        if self.valid != (-np.inf, np.inf):
            values = np.where((values < self.valid[0]) | (values > self.valid[1]), np.nan, values)
        return values


def _valid_values(array: Any, attributes: Mapping[str, Any]) -> tuple[float, float]:
    """The least and the greatest valid value of `array`, once it is unpacked."""
    declared = [attributes[name] for name in RANGE_ATTRIBUTES if name in attributes]
    # Arithmetic in xarray drops the encoding, and can keep a range that no longer holds.
    encoding = getattr(array, "encoding", {"dtype": array.dtype})
    if not declared or "dtype" not in encoding:
        return (-np.inf, np.inf)
    least = _numbers(attributes.get("valid_min")) or [-np.inf]
    greatest = _numbers(attributes.get("valid_max")) or [np.inf]
    bounds = np.array(_numbers(attributes.get("valid_range")) or least + greatest)[[0, -1]]
    stored = np.dtype(encoding["dtype"])
    packing = {**encoding, **getattr(array, "attrs", attributes)}
    if is_instance(array, "netCDF4", "Variable"):
        packing = array.__dict__
    # A range of fractions beside whole numbers is in the unpacked units already.
    if stored.kind in "iu" and np.ravel(declared[0]).dtype.kind in "iu":
        if np.ravel(packing.get("_Unsigned", ""))[0] in ("true", b"true"):
            bounds[np.isfinite(bounds)] %= 2.0 ** (8 * stored.itemsize)
        scale = (_numbers(packing.get("scale_factor")) or [1])[0]
        offset = (_numbers(packing.get("add_offset")) or [0])[0]
        bounds = np.sort((bounds + np.array([-0.5, 0.5])) * scale + offset)
    return (bounds[0], bounds[1])


def _numbers(attribute: Any) -> list[float]:
    # In version 3 of Zarr's format, xarray writes a float as its eight bytes in Base64.
    if isinstance(attribute, str) and len(attribute) == 12 and attribute.endswith("="):
        attribute = np.frombuffer(base64.b64decode(attribute), "<f8")
    items = np.ravel(attribute).tolist()
    return [float(x) for x in items if isinstance(x, Real) and not np.isnan(float(x))]
