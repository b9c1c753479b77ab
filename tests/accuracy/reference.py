"""Linear tets on the whole fine mesh, assembled by scikit-fem and solved by SciPy."""

from collections.abc import Callable
from typing import Any

import numpy as np
from bodies import Body, Floats, Integers
from scipy import sparse
from scipy.sparse.linalg import splu
from skfem import Basis, BilinearForm, ElementTetP1, ElementVector, LinearForm, MeshTet
from skfem.helpers import ddot, dot, eye, grad, trace, transpose

MAX_NEWTON_STEPS = 100
LEAF_NODES = 60


def stress(gradient: Floats, tet: Any) -> Floats:
    """Hooke's law: `mu (H + H') + lambda tr(H) I`, for the gradient `H` of a displacement."""
    return np.asarray(tet.mu * (gradient + transpose(gradient)) + eye(tet.lam * trace(gradient), 3))


def times(left: Floats, right: Floats) -> Floats:
    """The product of two matrices in each tet."""
    return np.asarray(np.einsum("ij...,jk...->ik...", left, right))


class FineMesh:
    """A body whose fixed nodes are held. Displacements have a row for each node."""

    def __init__(self, body: Body) -> None:
        mesh = MeshTet(np.ascontiguousarray(body.nodes_m.T), np.ascontiguousarray(body.tets.T))
        # Strain is constant in a linear tet, so one point integrates it.
        self.basis = Basis(mesh, ElementVector(ElementTetP1()), intorder=1)
        young, poisson, self.density = (body.of_tets(key)[:, None] for key in ("young_pa", "poisson", "density_kg_m3"))
        self.lame = {"mu": young / (2 + 2 * poisson), "lam": young * poisson / ((1 + poisson) * (1 - 2 * poisson))}
        free = np.setdiff1d(np.arange(len(body.nodes_m)), body.fixed_nodes())
        self.boundary_nodes: Integers = np.intersect1d(mesh.boundary_nodes(), free)
        links = sparse.coo_array((np.ones(mesh.edges.shape[1]), mesh.edges), shape=(len(body.nodes_m),) * 2)
        self.unknowns = self.basis.nodal_dofs.T[dissected(free, body.nodes_m, (links + links.T).tocsr())].ravel()
        self.solve = self.factored(BilinearForm(lambda u, v, tet: ddot(stress(grad(u), tet), grad(v))).assemble(self.basis, **self.lame))

    def factored(self, stiffness: Any) -> Callable[[Floats], Floats]:
        """From forces on the nodes to their displacements."""
        free = stiffness.tocsr()[self.unknowns][:, self.unknowns].tocsc()
        factor = splu(free, permc_spec="NATURAL", diag_pivot_thresh=0.0, options={"SymmetricMode": True})

        def solve(forces_n: Floats) -> Floats:
            moved_m = np.zeros(forces_n.size)
            moved_m[self.unknowns] = factor.solve(forces_n.ravel()[self.unknowns])
            return moved_m.reshape(-1, 3)

        return solve

    def weights_n(self, gravity_m_s2: Floats) -> Floats:
        """The force of gravity on each node."""
        form = LinearForm(lambda v, tet: tet.density * dot(gravity_m_s2[:, None, None], v))
        return np.asarray(form.assemble(self.basis, density=self.density)).reshape(-1, 3)

    def bend(self, gravity_m_s2: Floats) -> Floats:
        """The equilibrium of a corotational body, whose stress is `R hooke(R'F - I)` for the rotation `R` nearest to `F`."""
        inner = LinearForm(lambda v, tet: ddot(times(tet.turn, stress(tet.strain, tet)), grad(v)))
        turned = BilinearForm(lambda u, v, tet: ddot(times(tet.turn, stress(times(transpose(tet.turn), grad(u)), tet)), grad(v)))
        weights_n, identity = self.weights_n(gravity_m_s2), np.eye(3)[:, :, None, None]
        moved_m = np.zeros_like(weights_n)
        for _ in range(MAX_NEWTON_STEPS):
            deformation = identity + self.basis.interpolate(moved_m.ravel()).grad
            left, _, right = np.linalg.svd(np.moveaxis(deformation, (0, 1), (2, 3)))
            turn = np.moveaxis(left @ right, (2, 3), (0, 1))
            fields = self.lame | {"turn": turn, "strain": times(transpose(turn), deformation) - identity}
            step_m = self.factored(turned.assemble(self.basis, **fields))(weights_n - inner.assemble(self.basis, **fields).reshape(-1, 3))
            moved_m += step_m
            if np.abs(step_m).max() < 1e-6 * np.abs(moved_m).max():
                return moved_m
        raise RuntimeError("the fine mesh found no equilibrium")


def dissected(nodes: Integers, places_m: Floats, links: Any) -> Integers:
    """The nodes in an order of nested dissection. SuperLU's own orders take minutes on an organ."""
    if len(nodes) <= LEAF_NODES:
        return nodes
    along = places_m[nodes, np.ptp(places_m[nodes], axis=0).argmax()]
    low, high = np.array_split(nodes[along.argsort(kind="stable")], 2)
    is_between = links[high][:, low].sum(axis=1) > 0
    return np.concatenate([dissected(low, places_m, links), dissected(high[~is_between], places_m, links), high[is_between]])
