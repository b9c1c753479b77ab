"""From a scene, as a file or a dict, to the parts of an upload."""

import gzip
import json
import os
import tomllib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._rest import Part
from ._wire import vector

FILE_KEYS = {"path", "scan", "coarse_mesh", "mask", "surface"}
# A file of these kinds keeps its data in others, which as a rule have its stem.
COMPANIONS = {
    ".nhdr": [".raw", ".raw.gz"],
    ".mhd": [".raw", ".zraw"],
    ".hdr": [".img", ".img.gz"],
    ".img": [".hdr"],
    ".node": [".ele"],
    ".ele": [".node"],
    ".gltf": [".bin"],
}


@dataclass(frozen=True, eq=False)
class Voxels:
    """A label image that stands in for a file in a scene. `labels[i, j, k]` fills a box whose lowest corner is at
    `corner_m + (i, j, k) * size_m`. Label 0 is empty.
    """

    labels: ArrayLike
    size_m: ArrayLike
    """Of a voxel: one number, or three."""
    corner_m: ArrayLike = (0, 0, 0)


@dataclass(frozen=True, eq=False)
class Tets:
    """A volume mesh that stands in for a file in a scene. Its points are in the `units` of the scene's source, by default metres."""

    points: ArrayLike
    tets: ArrayLike
    labels: ArrayLike | None = None
    """A whole number for each tet, for tissues to pick by."""


def parts_of(scene: str | os.PathLike[str] | Mapping[str, Any], more: Iterable[str | os.PathLike[str]]) -> list[Part]:
    if isinstance(scene, Mapping):
        text, folder, keys = None, Path.cwd(), dict(scene)
        if isinstance(source := keys.get("source"), Mapping) and isinstance(source.get("path"), Tets):
            keys["source"] = {"units": "m", **source}
    else:
        text, folder, keys = Path(scene).read_bytes(), Path(scene).absolute().parent, _parse(Path(scene))
    extras, named, made = [_located(Path.cwd(), path)[0] for path in more], list[Path](), list[Part]()

    def note(value: Any) -> None:
        if not isinstance(value, Voxels | Tets):
            named.append(_located(folder, value)[0])

    _with_files(keys, note)
    # No name in an upload may lead out of it, so they start from the folder that holds them all.
    root = Path(os.path.commonpath([path.parent for path in named + extras] or [folder]))
    root = folder if root.is_relative_to(folder) else root

    def rename(value: Any) -> str:
        if isinstance(value, Voxels | Tets):
            suffix, content = (".nrrd", _nrrd(value)) if isinstance(value, Voxels) else (".vtk", _vtk(value))
            made.append(("files", name := f"array-{len(made) + 1}{suffix}", content))
            return name
        path, selector = _located(folder, value)
        return path.relative_to(root).as_posix() + selector

    renamed = _with_files(keys, rename)
    # A file goes as it is if it can, so that the lines which errors name are its own.
    if text is None or renamed != keys:
        keys = {"name": "Scene" if isinstance(scene, Mapping) else Path(scene).stem} | renamed
        text = "".join(f"{_toml(key)} = {_toml(value)}\n" for key, value in keys.items()).encode()
    files = sorted({file for path in named + extras for file in _files_of(path)})
    scene_name = "scene.toml" if isinstance(scene, Mapping) else Path(scene).name
    return [("scene", scene_name, text), *made, *(("files", file.relative_to(root).as_posix(), file) for file in files)]


def _parse(path: Path) -> dict[str, Any]:
    data = path.read_bytes()
    try:
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            # As the server does, it takes Windows paths in either kind of quotes.
            return tomllib.loads(text.replace("\\", "/"))
    except ValueError as error:
        raise ValueError(f"{path} is not a scene in TOML: {error}") from None


def _with_files(value: Any, change: Callable[[Any], Any], names_file: bool = False) -> Any:
    if isinstance(value, Mapping):
        return {key: _with_files(item, change, key in FILE_KEYS) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_with_files(item, change, names_file) for item in value]
    return change(value) if names_file and isinstance(value, str | os.PathLike | Voxels | Tets) else value


def _located(folder: Path, name: str | os.PathLike[str]) -> tuple[Path, str]:
    """The file, and any `#label` that follows its name."""
    whole = os.fspath(name).replace("\\", "/")
    for file in (whole, whole.rpartition("#")[0], whole.partition("#")[0]):
        if file and (path := Path(os.path.abspath(folder / file))).exists():
            return path, whole[len(file) :]
    raise FileNotFoundError(f"the scene needs {whole!r}, which is not to be found from {folder}")


def _files_of(path: Path) -> list[Path]:
    beside = [path.with_suffix(suffix) for suffix in COMPANIONS.get(path.suffix.lower(), [])]
    return [file for file in (path.rglob("*") if path.is_dir() else [path, *beside]) if file.is_file()]


def _toml(value: Any) -> str:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_toml(key)} = {_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_toml, value)) + "]"
    if isinstance(value, str | bool):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, int | float):
        return repr(value)
    raise ValueError(f"a scene holds dicts, lists, strings, numbers and booleans, and not {value!r}")


def _whole(name: str, values: ArrayLike) -> Any:
    given = np.asarray(values)
    if given.dtype.kind not in "biuf" or not (np.abs(given) < 2**31).all() or (given != given.astype(np.int32)).any():
        raise ValueError(f"`{name}` must be whole numbers of at most 32 bits")
    return given.astype("<i4")


def _nrrd(voxels: Voxels) -> bytes:
    labels = _whole("labels", voxels.labels)
    size_m = vector("size_m", np.full(3, voxels.size_m) if np.ndim(voxels.size_m) == 0 else voxels.size_m)
    if labels.ndim != 3 or min(size_m.values()) <= 0:
        raise ValueError(f"voxels need `labels` with three axes and a positive `size_m`, not {labels.shape} and {voxels.size_m!r}")
    x, y, z = (1000 * size for size in size_m.values())
    centre_mm = (1000 * (corner + size_m[axis] / 2) for axis, corner in vector("corner_m", voxels.corner_m).items())
    header = (
        f"NRRD0004\ntype: int32\nendian: little\nencoding: gzip\ndimension: 3\nsizes: {' '.join(map(str, labels.shape))}\n"
        f"space: left-posterior-superior\nspace directions: ({x},0,0) (0,{y},0) (0,0,{z})\n"
        f"space origin: ({','.join(map(str, centre_mm))})\n\n"
    )
    return header.encode() + gzip.compress(labels.tobytes("F"), 1)


def _vtk(mesh: Tets) -> bytes:
    points, tets = np.asarray(mesh.points, ">f8"), _whole("tets", mesh.tets)
    if points.shape[1:] != (3,) or tets.shape[1:] != (4,):
        raise ValueError(f"a mesh needs `points` of shape (n, 3) and `tets` of shape (m, 4), not {points.shape} and {tets.shape}")
    count = len(tets)
    labels = np.ones(count) if mesh.labels is None else _whole("labels", mesh.labels)
    if labels.shape != (count,):
        raise ValueError(f"`labels` must have one number for each of the {count} tets, and has shape {labels.shape}")
    sections = {
        f"# vtk DataFile Version 4.2\nPalpa\nBINARY\nDATASET UNSTRUCTURED_GRID\nPOINTS {len(points)} double": points,
        f"CELLS {count} {5 * count}": np.insert(tets, 0, 4, axis=1).astype(">i4"),
        f"CELL_TYPES {count}": np.full(count, 10, ">i4"),
        f"CELL_DATA {count}\nSCALARS label int 1\nLOOKUP_TABLE default": labels.astype(">i4"),
    }
    return b"".join(f"{title}\n".encode() + values.tobytes() + b"\n" for title, values in sections.items())
