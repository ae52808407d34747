"""A folder of labelled, stored simulations. The files are the record; there is no index."""

import hashlib
import json
import time
from pathlib import Path

import xarray as xr

from fishmse.common.errors import InputError
from fishmse.io import files, stored

Label = tuple[str, str]  # scenario, procedure


class Tracker:
    """Stored results by (scenario label, procedure label)."""

    def __init__(self, folder: files.FilePath) -> None:
        self.folder = Path(folder)
        self._loaded: dict[tuple[Path, int, int], xr.Dataset] = {}

    def __contains__(self, label: Label) -> bool:
        return self._path(label).exists()

    def save(self, label: Label, result: xr.Dataset, *, overwrite: bool = False) -> None:
        if label in self and not overwrite:
            raise InputError(
                f"label: {' '.join(label)} is already stored; overwrite it or choose another"
            )
        stored.save(result.assign_attrs(label=json.dumps(list(label))), self._path(label))

    def read(self) -> tuple[dict[Label, xr.Dataset], list[str]]:
        """The results, in order of label, and a message for each file that cannot be read."""
        results, problems, loaded = {}, [], {}
        for path in self._stored():
            try:
                key = path, path.stat().st_mtime_ns, path.stat().st_size
                result = loaded[key] = (
                    self._loaded[key] if key in self._loaded else stored.load(path)
                )
                scenario, procedure = json.loads(result.attrs["label"])
                results[str(scenario), str(procedure)] = result
            except InputError as error:
                problems.append(str(error))
            except (OSError, KeyError, TypeError, ValueError):
                problems.append(f"{path}: is not one of the tracker's labelled results")
        self._loaded = loaded
        return dict(sorted(results.items())), problems

    def start_afresh(self) -> Path | None:
        """Move every result to a new backup folder inside this one, and return that."""
        paths = self._stored()
        if not paths:
            return None
        backup = files.unused(self.folder / time.strftime("backup-%Y%m%d-%H%M%S"))
        backup.mkdir()
        for path in paths:
            files.rename(path, backup / path.name)
        return backup

    def _path(self, label: Label) -> Path:
        # The digest keeps apart labels that differ only in case or in signs.
        digest = hashlib.sha256(json.dumps(list(label)).encode()).hexdigest()[:10]
        # The rest of the name is only a help to the eye, and may have been spelt otherwise.
        earlier = (path for path in self._stored() if path.stem.endswith(f"-{digest}"))
        return next(earlier, self.folder / f"{files.safe_name('-'.join(label))}-{digest}.nc")

    def _stored(self) -> list[Path]:
        """Without the side files that macOS leaves on shared drives."""
        return sorted(path for path in self.folder.glob("*.nc") if not path.name.startswith("._"))
