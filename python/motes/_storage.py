"""Results and their file format: one ``.npz`` of arrays, a kind, a format version and the settings as JSON."""

from __future__ import annotations

import dataclasses
import json
import math
import zipfile
from collections.abc import Mapping
from typing import Any, BinaryIO, ClassVar

import numpy as np
from numpy.typing import NDArray

from . import _arguments, _files
from ._arguments import PathLike
from ._errors import TooLargeError, warn
from ._memory import require_memory
from ._version import __version__
from ._views import NotebookPlotMixin

FORMAT_VERSION = 1

_PICTURE_SUFFIXES = (".png", ".jpg", ".jpeg", ".pdf", ".svg", ".gif", ".mp4")

# For the suffixes that promise another format, how to get that format.
_OTHER_FORMATS = {
    ".csv .tsv .txt .dat .ecsv .tex": "pass the result's arrays to numpy.savetxt",
    ".h5 .hdf5 .hdf .he5 .h5ad .nc .nc4 .cdf .zarr": "write the result's arrays with h5py or xarray",
    ".xlsx .xls .ods .parquet .feather .arrow .db .sqlite": "write the result's arrays with pandas",
    ".json .jsonl .yaml .yml .toml .xml .html": "convert the result's arrays with .tolist() and write those",
    ".fits .fit .fts .asdf .vot": "write the result's arrays with astropy",
    ".mat .mtx": "write the result's arrays with scipy.io",
    ".npy": "pass one of the result's arrays to numpy.save",
    ".pkl .pickle .joblib .pt .pth": "pass the result to pickle.dump",
    ".vtk .vtu .vtp .vti .pvd .xdmf .xmf .msh .ply .stl .obj .xyz": "use .to_vtk(path), where there is one, or meshio",
    ".tif .tiff .bmp .webp .eps .ps": "use .plot().figure.savefig(path)",
    ".avi .mov .mkv .webm": "use .animate(path) with an .mp4, if the result has it, and convert that",
    ".gz .bz2 .xz .zst .tar .tgz .7z": "pack the .npz file afterwards",
}
_REMEDIES = {suffix: remedy for suffixes, remedy in _OTHER_FORMATS.items() for suffix in suffixes.split()}

_KINDS: dict[str, type[Result]] = {}


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Result(NotebookPlotMixin):
    """The base of all results. A subclass is a frozen dataclass; its array fields are what is stored."""

    _kind: ClassVar[str]

    def __init_subclass__(cls, kind: str | None = None) -> None:
        if kind is not None:
            cls._kind = kind
            _KINDS[kind] = cls

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                frozen(value)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self.__post_init__()

    def save(self, path: PathLike) -> None:
        """Write the result and its settings to one ``.npz`` file, for `motes.load`.

        The file gets exactly the name given. It appears whole or not at all. A suffix that promises another
        format, such as ``.csv`` or ``.h5``, does not change the format, and gives a warning.
        """
        target = _arguments.path("path", path)
        if target.suffix.lower() in _PICTURE_SUFFIXES:
            raise ValueError(f"path must name a data file such as 'result.npz', got {str(target)!r}; "
                             "for a picture, use .plot().figure.savefig(path)")
        entries: dict[str, Any] = dict(self._arrays(), format_version=FORMAT_VERSION, kind=self._kind,
                                       motes_version=__version__, settings=json.dumps(self._stored_json()))
        with _files.replacing(target) as scratch, scratch.open("wb") as file:
            _write_npz(file, entries)
        if remedy := _REMEDIES.get(target.suffix.lower()):
            warn(f"{target.name} was written as a NumPy .npz archive, which is a zip file, and not in the format that "
                 f"{target.suffix} promises. motes.load reads it, but name it .npz. For a real {target.suffix} file, "
                 f"{remedy}", UserWarning)

    def _arrays(self) -> dict[str, NDArray[Any]]:
        values = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        return {name.lstrip("_"): value for name, value in values.items() if isinstance(value, np.ndarray)}

    def _stored_settings(self) -> dict[str, Any]:
        raise NotImplementedError

    def _stored_json(self) -> dict[str, Any]:
        return self._stored_settings()

    @classmethod
    def _restore(cls, settings: dict[str, Any], arrays: Mapping[str, Any]) -> Result:
        """Rebuild a result from a file, checking all that it takes."""
        raise NotImplementedError


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class CheckedResult(Result):
    """The base of the results that come with an estimate of their error."""

    # The default also serves a pickle that was made without an estimate.
    error: float | None = dataclasses.field(default=None, kw_only=True)

    def _stored_json(self) -> dict[str, Any]:
        if self.error is None:
            return self._stored_settings()
        # JSON has no NaN, so an error that could not be found is stored as null.
        return {**self._stored_settings(), "error": None if math.isnan(self.error) else self.error}

    def _describe_error(self) -> str:
        return "" if self.error is None else f", error {self.error:.1e}"


class _Archive(zipfile.ZipFile):
    """One that was interrupted is given up. That of ``np.savez`` would try to close itself, and print a traceback."""

    def __del__(self) -> None:
        pass


def _write_npz(file: BinaryIO, entries: dict[str, Any]) -> None:
    archive = _Archive(file, "w", zipfile.ZIP_DEFLATED)
    for name, value in entries.items():
        with archive.open(f"{name}.npy", "w", force_zip64=True) as entry:
            np.save(entry, value, allow_pickle=False)
    archive.close()


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    array.flags.writeable = False
    return array


def stored_array(arrays: Mapping[str, Any], name: str, dtype: type[np.generic],
                 *shapes: tuple[int, ...]) -> NDArray[Any]:
    """An array of a file, checked to have one of the shapes, in this machine's byte order."""
    array: NDArray[Any] = arrays[name]
    if array.shape not in shapes or not np.can_cast(array.dtype, dtype, "equiv"):
        raise ValueError(f"{name} must be {np.dtype(dtype)} of shape {shapes[0]}, "
                         f"got {array.dtype} of shape {array.shape}")
    return array.astype(dtype, order="C", copy=False)


def _restored(kind: type[Result], stored: dict[str, Any], arrays: Mapping[str, Any]) -> Result:
    if not (issubclass(kind, CheckedResult) and "error" in stored):
        return kind._restore(stored, arrays)
    error = stored.pop("error")
    result: Any = kind._restore(stored, arrays)
    checked: Result = dataclasses.replace(result, error=math.nan if error is None else float(error))
    return checked


def load(path: PathLike) -> Any:
    """Read back any result that ``.save(path)`` wrote. Nothing in the file is unpickled or run.

    Parameters
    ----------
    path : str or path

    Returns
    -------
    A result of the type that was saved.

    Raises
    ------
    ValueError
        If the file is damaged, is not a result of Motes, or is in a later release's format.
    """
    source = _arguments.path("path", path)
    with source.open("rb") as file:
        try:
            if file.read(2) != b"PK":
                raise ValueError("it is no .npz file")
            file.seek(0)
            with np.load(file, allow_pickle=False) as arrays:
                require_memory(str(source), sum(entry.file_size for entry in arrays.zip.infolist()))
                version, kind = int(arrays["format_version"].item()), str(arrays["kind"])
                if 1 <= version <= FORMAT_VERSION and kind in _KINDS:
                    result = _restored(_KINDS[kind], json.loads(str(arrays["settings"])), arrays)
                    repr(result)  # Fails if a setting or the last state is missing.
                    return result
        except TooLargeError:
            raise
        except Exception as error:  # Each decompressor that a damaged entry may name has an error of its own.
            raise ValueError(f"{source} is not a result saved by Motes, or is damaged: {error}") from None
    raise ValueError(f"{source} holds a {kind!r} in format {version}, which Motes {__version__} cannot read; "
                     "a later release may")
