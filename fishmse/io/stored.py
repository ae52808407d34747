"""Results on disk: NetCDF with a format version and a checksum. docs/files.md has the layout."""

import hashlib
import io
import os
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import xarray as xr

from fishmse.common.arrays import Array
from fishmse.common.errors import InputError
from fishmse.io import files

FORMAT = 2
NEW_IN_2 = {"fleet", "past_year", "zone_basis", "cautions"}
MAX_MEGABYTES = 8000
LARGE_BYTES = 100e6
_NETCDF: dict[str, Any] = {"engine": "scipy", "format": "NETCDF3_64BIT"}


def save(result: xr.Dataset, path: files.FilePath) -> None:
    """Store a result as NetCDF. The file appears whole or not at all.

    Args:
        path: The file to write, such as "run.nc".
    """
    if result.nbytes < LARGE_BYTES:
        files.write(path, netcdf_bytes(result))
        return
    # xarray would hold several copies of the whole, so it writes all but the large variables.
    large = {
        str(name): x
        for name, x in result.data_vars.variables.items()
        if x.dtype == float and x.ndim > 1
    }
    with files.replacing(path) as partial:
        _stamped(result).drop_vars(large).to_netcdf(partial, **_NETCDF)
        with _netcdf_file(partial, "a") as file:
            for name, variable in large.items():
                for dimension in variable.sizes.keys() - file.dimensions.keys():
                    file.createDimension(dimension, variable.sizes[dimension])
                added = file.createVariable(name, "d", variable.dims)
                vars(added)["data"] = _WrittenInTurn(variable.values)
                for key, value in ({"_FillValue": np.float64("nan")} | variable.attrs).items():
                    setattr(added, key, value.encode() if isinstance(value, str) else value)


class _WrittenInTurn:
    """Stands in for scipy's copy of a variable, and makes one only as it is written."""

    def __init__(self, values: Array) -> None:
        self._values, self.size, self.itemsize = values, values.size, values.itemsize
        self.shape, self.dtype = values.shape, np.dtype(">f8")

    def tobytes(self) -> memoryview:
        return np.ascontiguousarray(self._values, dtype=self.dtype).data


def netcdf_bytes(result: xr.Dataset) -> bytes:
    return bytes(_stamped(result).to_netcdf(**_NETCDF))


def _stamped(result: xr.Dataset) -> xr.Dataset:
    return result.assign_attrs(fishmse_format=_format_for(result), checksum=_checksum(result))


def _format_for(result: xr.Dataset) -> int:
    """The oldest that holds it, so that older copies of fishmse open what they can."""
    return 2 if NEW_IN_2 & {*result.variables, *result.attrs} else 1


def load(path: files.FilePath) -> xr.Dataset:
    """Read a stored result, after checking that it is whole.

    Args:
        path: A file that `save` or a sweep wrote.

    Returns:
        The result, as `simulate` gave it.
    """
    with files.opened(path, MAX_MEGABYTES) as file:
        large = os.fstat(file.fileno()).st_size >= LARGE_BYTES
        try:
            result = _read_in_place(file) if large else _read(file)
            version = int(result.attrs.pop("fishmse_format"))
        except Exception as error:  # a damaged file can fail in any way
            if large and isinstance(error, MemoryError):
                raise InputError(f"{path}: does not fit in the memory that is free") from None
            raise InputError(f"{path}: is damaged, or is not a stored fishmse result") from None
    if version > FORMAT:
        raise InputError(
            f"{path}: has format {version}, and this fishmse reads up to {FORMAT}; upgrade fishmse"
        )
    if result.attrs.pop("checksum", None) != _checksum(result):
        raise InputError(f"{path}: is damaged: its contents do not match its checksum")
    return result


def _read(file: BinaryIO) -> xr.Dataset:
    return xr.load_dataset(io.BytesIO(file.read()), engine="scipy", decode_timedelta=False)


def _read_in_place(file: BinaryIO) -> xr.Dataset:
    """The same as `_read`, with one copy of the values in memory instead of three."""

    def attributes(part: Any) -> dict[str, Any]:
        return {k: x.decode() if isinstance(x, bytes) else x for k, x in part._attributes.items()}

    with _netcdf_file(file, "r") as content:
        variables = {}
        for name, variable in content.variables.items():
            values, notes = variable.data, attributes(variable)
            if not values.dtype.isnative:
                values = values.byteswap(inplace=True).view(values.dtype.newbyteorder())
            if values.dtype == float and np.isnan(notes.get("_FillValue", 0)):
                del notes["_FillValue"]  # or xarray would copy it, to put NaN for NaN
            variables[name] = variable.dimensions, values, notes
        raw = xr.Dataset(variables, attrs=attributes(content))
    return xr.decode_cf(raw, decode_timedelta=False).load()


def _netcdf_file(file: Path | BinaryIO, mode: str) -> Any:
    from scipy.io import netcdf_file

    return netcdf_file(file, mode, mmap=False)


def _checksum(result: xr.Dataset) -> str:
    digest = hashlib.sha256()
    for name in sorted(map(str, result.variables)):
        values = result.variables[name].values
        if values.dtype.kind not in "biuf":
            values = np.frombuffer("\n".join(map(str, values.ravel())).encode(), dtype=np.uint8)
        digest.update(name.encode())
        for part in values if values.nbytes > LARGE_BYTES / 10 and values.ndim > 1 else [values]:
            digest.update(np.where(np.isnan(part), -1.5e300, part).astype("<f8").tobytes())
    for name in ("parameters", "seed", "first_year", "zone_limit", "zone_upper", "mser"):
        digest.update(str(result.attrs.get(name)).encode())
    digest.update(result.attrs.get("cautions", "").encode())
    return digest.hexdigest()
