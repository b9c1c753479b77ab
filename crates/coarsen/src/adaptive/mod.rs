//! Imai et al. 2013: a tree of tets, each with a tensor that is sampled from its children.

mod sampling;

use palpa_fem::MAX_FINE_NODES;
use palpa_mesh::{Body, Law, Material, Tensor, TetMesh};
use palpa_model::{Branch, Reduction, Tree};

use crate::overlay::Overlay;
use crate::work::Work;
use crate::{CoarsenError, Method, average, harmonic};

pub const METHOD: Method = Method {
    name: "adaptive",
    summary: "a tree of tets that refine where the strain is large (Imai et al. 2013)",
    reduce,
};

/// From so many unknowns, the tree has a fourth level.
const DEEP_UNKNOWNS: usize = 30_000;
/// Held nodes cost no unknowns. They are counted only if the others could be within the budget.
const MOST_NODES_PER_FREE_NODE: f64 = 1.3;

/// Some roots, divided into eight again and again.
struct Divided {
    leaves: Overlay,
    /// The tets of each level above those, from the roots down.
    levels: Vec<Vec<[u32; 4]>>,
    midpoints: Vec<[u32; 2]>,
}

fn reduce(work: &Work) -> Result<Reduction, CoarsenError> {
    let (body, options) = (work.body, work.options);
    if !body.enrichments.is_empty() {
        return Err(CoarsenError::EnrichedTree);
    }
    work.stage("overlaying tets", 0.0..0.3);
    let depth = if options.unknowns < DEEP_UNKNOWNS { 2 } else { 3 };
    let free_nodes = |roots: &Overlay| {
        let all = roots.mesh.nodes_after(depth);
        if 3.0 * all as f64 > MOST_NODES_PER_FREE_NODE * options.unknowns as f64 {
            return all;
        }
        let held = Divided::new(body, roots, depth).leaves.held_nodes(body);
        held.iter().filter(|&&is_held| !is_held).count()
    };
    let roots = Overlay::costing(work, |_| (), 1 << depth, free_nodes)?;
    let Divided { leaves, levels, midpoints } = Divided::new(body, &roots, depth);
    // The paper's footnote 3: leaves that are not uniform take their tensors from coarsening.
    let finest = match body.mesh.nodes.len() <= MAX_FINE_NODES {
        true => harmonic::homogenized(work, &leaves, Law::StVenantKirchhoff, 0.3..0.9)?,
        false => average::averaged(work, &leaves, Law::StVenantKirchhoff, 0.3..0.9)?,
    };

    let materials = finest.mesh.iter().flat_map(|mesh| &mesh.materials);
    let mut tensors: Vec<Tensor> = materials.map(Material::full_tensor).collect();
    let (mut below, mut branches) = (leaves.mesh, Vec::new());
    for (done, tets) in (0..).zip(levels.into_iter().rev()) {
        let sample = |parent: usize, &nodes: &[u32; 4]| {
            Ok(sampling::sample(nodes, &below, 8 * parent, &tensors, options.tolerance))
        };
        let span = [done, done + 1].map(|level| 1.0 - 0.1 * 0.1_f64.powi(level));
        let level: Vec<Branch> = work.stage("sampling", span[0]..span[1]).each(&tets, sample)?;
        below = TetMesh { tets, ..below };
        tensors = level.iter().map(|branch| branch.tensor).collect();
        branches.splice(0..0, level);
    }
    let roots = roots.mesh.tets.len();
    let tree = Some(Tree { roots, branches, midpoints, max_front: options.max_front });
    Ok(Reduction { tree, ..finest })
}

impl Divided {
    fn new(body: &Body, roots: &Overlay, depth: u32) -> Self {
        let (mut leaves, mut midpoints) = roots.subdivided(body);
        let mut levels = vec![roots.mesh.tets.clone()];
        for _ in 1..depth {
            let (finer, ends) = leaves.subdivided(body);
            levels.push(std::mem::replace(&mut leaves, finer).mesh.tets);
            midpoints.extend(ends);
        }
        Self { leaves, levels, midpoints }
    }
}
