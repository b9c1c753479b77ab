"""The bodies of the check. They are meshed here, so that the reference takes nothing from Palpa."""

import tomllib
from dataclasses import dataclass
from pathlib import Path

import nrrd
import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from skfem import MeshTet

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


@dataclass(frozen=True)
class Tissue:
    """An isotropic material, with the keys and defaults of a scene's tissue."""

    young_pa: float
    poisson: float = 0.45
    density_kg_m3: float = 1000.0
    fixed: bool = False


@dataclass(frozen=True)
class Body:
    """A fine mesh with an index into `tissues` for each tet, and the unknowns that its model may have."""

    title: str
    nodes_m: Floats
    tets: Integers
    labels: Integers
    tissues: list[Tissue]
    unknowns: int

    def of_tets(self, key: str) -> Floats:
        """One key of each tet's tissue."""
        return np.array([getattr(tissue, key) for tissue in self.tissues], dtype=float)[self.labels]

    def fixed_nodes(self) -> Integers:
        """The nodes of the fixed tissues."""
        return np.unique(self.tets[self.of_tets("fixed") > 0])


WALL = Tissue(1e5, fixed=True)


def from_voxels(title: str, voxels: Integers, size_m: float, tissues: list[Tissue], unknowns: int) -> Body:
    """Six tets for each voxel that is not negative."""
    grid = MeshTet.init_tensor(*(np.arange(count + 1.0) for count in voxels.shape))
    labels = voxels[tuple(grid.p[:, grid.t].mean(axis=1).astype(int))]
    used, tets = np.unique(grid.t.T[labels >= 0], return_inverse=True)
    return Body(title, grid.p.T[used] * size_m, tets.reshape(-1, 4), labels[labels >= 0], tissues, unknowns)


def layers() -> Body:
    """A cantilever of lengthwise sheets, every third of which is a hundred times stiffer."""
    x, y, _ = np.indices((45, 18, 14))
    voxels = np.where(x == 0, 0, np.where(y // 2 % 3 == 1, 2, 1))
    return from_voxels("a layered block", voxels, 0.005, [WALL, Tissue(3e4), Tissue(3e6)], 3500)


def tumour() -> Body:
    """A soft block on a plate, with a stiff ball in it. Its inner nodes are shaken off their grid."""
    x, y, z = np.indices((34, 22, 17)) + 0.5
    voxels = np.where(z < 1, 0, np.where(np.linalg.norm([x - 21, y - 9.5, z - 10], axis=0) < 4.3, 2, 1))
    body = from_voxels("a block with a tumour", voxels, 0.004, [WALL, Tissue(6e3), Tissue(3e5)], 3500)
    is_inner = ((body.nodes_m > 0) & (body.nodes_m < body.nodes_m.max(axis=0))).all(axis=1)
    body.nodes_m[is_inner] += np.random.default_rng(0).uniform(-0.0006, 0.0006, (is_inner.sum(), 3))
    return body


def beam() -> Body:
    """A uniform cantilever, which its weight bends far."""
    voxels = np.minimum(np.indices((33, 6, 6))[0], 1)
    return from_voxels("a beam under its full weight", voxels, 0.005, [WALL, Tissue(1.5e5)], 1000)


def from_scene(path: Path) -> Body:
    """The largest piece of a NRRD image of labels. Each tissue has `labels`, and is `fixed` or has `young_pa`."""
    scene = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    try:
        size_m, tables = scene["source"]["element_size_m"], scene["tissue"]
        image, header = nrrd.read(str(path.parent / scene["source"]["path"]))
        indices = np.select([np.isin(image, table["labels"]) for table in tables], list(range(len(tables))), -1)
        keys = [{key: table[key] for key in Tissue.__annotations__ if key in table} for table in tables]
        tissues = [WALL if own.get("fixed") else Tissue(**own) for own in keys]
        spacing_m = np.linalg.norm(header["space directions"], axis=1) / 1000
    except (KeyError, TypeError, nrrd.NRRDError) as error:
        raise ValueError(
            f"the check needs a NRRD image with `element_size_m`, and tissues with `labels` and `young_pa`: {error}"
        ) from error
    voxels = ndimage.zoom(indices, spacing_m / size_m, order=0, mode="nearest", grid_mode=True)
    pieces, _ = ndimage.label(voxels >= 0)
    is_largest = pieces == 1 + np.argmax(np.bincount(pieces.ravel(), minlength=2)[1:])
    body = from_voxels(scene.get("name", path.stem), np.where(is_largest, voxels, -1), size_m, tissues, 6000)
    if not body.fixed_nodes().size:
        raise ValueError("the check needs a `fixed` tissue that holds the body")
    return body
