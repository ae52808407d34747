"""Results on disk: NetCDF with a format version and a checksum. docs/files.md has the layout."""

import hashlib
import io
from pathlib import Path

import numpy as np
import xarray as xr

from fishmse.common.errors import InputError
from fishmse.io import files

FORMAT = 2
NEW_IN_2 = {"fleet", "past_year", "zone_basis", "cautions"}
MAX_MEGABYTES = 8000


def save(result: xr.Dataset, path: files.FilePath) -> None:
    """Store a result. The file appears whole or not at all."""
    files.write(path, netcdf_bytes(result))


def netcdf_bytes(result: xr.Dataset) -> bytes:
    stamped = result.assign_attrs(fishmse_format=_format_for(result), checksum=_checksum(result))
    return bytes(stamped.to_netcdf(engine="scipy", format="NETCDF3_64BIT"))


def _format_for(result: xr.Dataset) -> int:
    """The oldest that holds it, so that older copies of fishmse open what they can."""
    return 2 if NEW_IN_2 & {*result.variables, *result.attrs} else 1


def load(path: files.FilePath) -> xr.Dataset:
    """Read a stored result, after checking that it is whole."""
    size = Path(path).stat().st_size if Path(path).is_file() else 0
    content = files.read_bytes(path, min(size / 1e6 + 1, MAX_MEGABYTES))
    try:
        result = xr.load_dataset(io.BytesIO(content), engine="scipy", decode_timedelta=False)
        version = int(result.attrs.pop("fishmse_format"))
    except Exception:  # a damaged file can fail in any way
        raise InputError(f"{path}: is damaged, or is not a stored fishmse result") from None
    if version > FORMAT:
        raise InputError(
            f"{path}: has format {version}, and this fishmse reads up to {FORMAT}; upgrade fishmse"
        )
    if result.attrs.pop("checksum", None) != _checksum(result):
        raise InputError(f"{path}: is damaged: its contents do not match its checksum")
    return result


def _checksum(result: xr.Dataset) -> str:
    digest = hashlib.sha256()
    for name in sorted(map(str, result.variables)):
        values = result.variables[name].values
        if values.dtype.kind not in "biuf":
            values = np.frombuffer("\n".join(map(str, values.ravel())).encode(), dtype=np.uint8)
        digest.update(name.encode())
        digest.update(np.where(np.isnan(values), -1.5e300, values).astype("<f8").tobytes())
    for name in ("parameters", "seed", "first_year", "zone_limit", "zone_upper", "mser"):
        digest.update(str(result.attrs.get(name)).encode())
    digest.update(result.attrs.get("cautions", "").encode())
    return digest.hexdigest()
