//! A coarse tet mesh laid over the fine one, and what each of its tets covers.

mod fitting;
mod held;
mod lattice;
mod refine;
mod sample;
mod split;

use palpa_mesh::{Body, Bounds, Locator, Material, TetMesh, Vec3, Weights};
use palpa_model::Moment;
use rayon::prelude::*;

use self::lattice::Lattice;
pub use self::sample::Sample;
use crate::CoarsenError;
use crate::work::Work;

/// A smaller share of a fine tet is rounding, as where faces coincide.
const LEAST_SHARE: f64 = 1e-9;
const LEAST_COVER: f64 = 0.5;
/// A lattice of so few boxes may cost far less than it seems to, so each is tried.
const FEW_BOXES: usize = 4;

/// Every tet of it covers some tissue that can move, and all that it covers hangs together.
pub struct Overlay {
    pub mesh: TetMesh,
    /// For each of its tets, in the order of the fine ones.
    pub parts: Vec<Vec<Part>>,
}

/// The common part of a fine and a coarse tet. What no coarse tet covers goes to the nearest.
#[derive(Clone, Copy, Debug)]
pub struct Part {
    pub tet: usize,
    pub volume: f64,
    /// Of its centroid, in the coarse tet.
    pub weights: Weights,
}

impl Overlay {
    /// The user's mesh, or the finest lattice within the budget. `adjust` may move its nodes first.
    pub fn new(work: &Work, adjust: impl Fn(&mut TetMesh)) -> Result<Self, CoarsenError> {
        Self::costing(work, adjust, 1, |overlay| overlay.mesh.nodes.len())
    }

    /// For tets whose edges will each be divided into `divisions`. `nodes` says how many nodes an
    /// overlay then takes from the budget.
    pub fn costing(
        work: &Work,
        adjust: impl Fn(&mut TetMesh),
        divisions: usize,
        nodes: impl Fn(&Self) -> usize,
    ) -> Result<Self, CoarsenError> {
        let (body, allowed) = (work.body, work.options.unknowns);
        let (moving, neighbours) = (body.moving_tets(), body.mesh.face_neighbours());
        if moving.is_empty() {
            return Err(CoarsenError::AllFixed);
        }
        let lay = |mut mesh: TetMesh| {
            adjust(&mut mesh);
            let parts = overlaps(&body.mesh, &moving, &mesh)?;
            Ok::<_, CoarsenError>(split::by_tissue(&body.mesh, &neighbours, &mesh, &parts))
        };
        if let Some(mesh) = &work.options.coarse_mesh {
            let too_fine = |needed| Err(CoarsenError::CoarseMeshTooFine { needed, allowed });
            // A mesh far past any budget is refused before the work.
            if mesh.nodes.len() > crate::MAX_UNKNOWNS {
                return too_fine(3 * mesh.nodes.len());
            }
            let overlay = lay(mesh.clone())?;
            let needed = 3 * nodes(&overlay);
            return if needed <= allowed { Ok(overlay) } else { too_fine(needed) };
        }

        let centroids: Vec<Vec3> =
            moving.iter().map(|&tet| body.mesh.centroid(tet as usize)).collect();
        // Large boxes have many tets that cover nothing, and are dropped.
        let (mut needed, mut correction) = (0, if divisions == 1 { 3.0 } else { 2.0 });
        let roots = allowed / 3 / divisions.pow(2);
        for lattice in Lattice::ever_coarser(body, &moving, roots) {
            let estimate = lattice.nodes_around(&centroids, divisions) as f64;
            if estimate * correction <= allowed as f64 || lattice.boxes() <= FEW_BOXES {
                let mut mesh = lattice.mesh(&body.mesh, &moving);
                // Roots would have to move too far.
                if divisions == 1 {
                    fitting::fit_to_fixed(&mut mesh, body, &moving);
                }
                let overlay = lay(mesh)?;
                needed = 3 * nodes(&overlay);
                if needed <= allowed {
                    return Ok(overlay);
                }
                correction = needed as f64 / estimate;
            }
        }
        Err(CoarsenError::TooFewUnknowns { needed, allowed })
    }

    /// The share of a coarse tet's volume that moving tissue fills.
    pub fn fill(&self, tet: usize) -> f64 {
        self.parts[tet].iter().map(|part| part.volume).sum::<f64>() / self.mesh.volume(tet)
    }

    /// The fine materials' mean over a whole coarse tet, with what is empty counted as nothing.
    pub fn mean_material(&self, body: &Body, tet: usize) -> Material {
        let materials: Vec<(Material, f64)> =
            self.parts[tet].iter().map(|part| (body.material_of(part.tet), part.volume)).collect();
        let mean = Material::mean(materials.iter().map(|(material, volume)| (material, *volume)));
        let fill = self.fill(tet);
        let tensor = mean.full_tensor() * fill;
        Material::anisotropic(tensor.into(), mean.density_kg_m3 * fill)
    }

    /// A coarse tet's mass, lumped at its corners so that its centre stays where it is.
    pub fn corner_masses(&self, body: &Body, tet: usize) -> Weights {
        let mass =
            |part: &Part| part.weights * (part.volume * body.material_of(part.tet).density_kg_m3);
        self.parts[tet].iter().map(mass).sum()
    }

    /// The nodes of the fine tets that a coarse one covers, in rising order.
    pub fn fine_nodes(&self, body: &Body, tet: usize) -> Vec<u32> {
        let mut nodes: Vec<u32> =
            self.parts[tet].iter().flat_map(|part| body.mesh.tets[part.tet]).collect();
        nodes.sort_unstable();
        nodes.dedup();
        nodes
    }

    /// A moment for each node that is not held, and each node's moment.
    pub fn moments(&self, held: &[bool]) -> (Vec<Moment>, Vec<Option<u32>>) {
        let mut moments = Vec::new();
        let number = |(&centre, &is_held): (&Vec3, &bool)| {
            (!is_held).then(|| {
                moments.push(Moment { centre, scale: 1.0 });
                moments.len() as u32 - 1
            })
        };
        let numbers = self.mesh.nodes.iter().zip(held).map(number).collect();
        (moments, numbers)
    }
}

/// For each coarse tet, its parts of the fine `tets`.
fn overlaps(
    fine: &TetMesh,
    tets: &[u32],
    coarse: &TetMesh,
) -> Result<Vec<Vec<Part>>, CoarsenError> {
    let locator = Locator::new(coarse);
    let frames: Vec<_> = (0..coarse.tets.len()).map(|tet| coarse.barycentric(tet)).collect();
    let cut = |&tet: &u32| {
        let tet = tet as usize;
        let (corners, whole) = (fine.corners(tet), fine.volume(tet));
        let part = |other: u32| {
            let shares = frames[other as usize].overlap(&corners);
            let volume = shares.sum() * coarse.volume(other as usize);
            let part = Part { tet, volume, weights: shares / shares.sum() };
            (volume > LEAST_SHARE * whole).then_some((other as usize, part))
        };
        let near = locator.near(&Bounds::around(corners));
        let mut parts: Vec<(usize, Part)> = near.into_iter().filter_map(part).collect();
        let covered: f64 = parts.iter().map(|(_, part)| part.volume).sum();
        if covered < (1.0 - 1e3 * LEAST_SHARE) * whole {
            let volume = whole - covered;
            match parts.iter_mut().max_by(|a, b| a.1.volume.total_cmp(&b.1.volume)) {
                Some((_, largest)) => largest.volume += volume,
                None => parts.extend((locator.nearest(coarse, fine.centroid(tet), f64::MAX)).map(
                    |(other, weights)| (other, Part { tet, volume, weights: weights.into() }),
                )),
            }
        }
        (parts, covered / whole)
    };
    let mut all = vec![Vec::new(); coarse.tets.len()];
    let (mut volume, mut covered) = (0.0, 0.0);
    for (&tet, (parts, share)) in tets.iter().zip(tets.par_iter().map(cut).collect::<Vec<_>>()) {
        if share > 1.5 {
            return Err(CoarsenError::CoveredTwice);
        }
        volume += fine.volume(tet as usize);
        covered += fine.volume(tet as usize) * share;
        for (other, part) in parts {
            all[other].push(Part { volume: part.volume / share.max(1.0), ..part });
        }
    }
    if covered < LEAST_COVER * volume {
        return Err(CoarsenError::Uncovered(covered / volume));
    }
    Ok(all)
}
