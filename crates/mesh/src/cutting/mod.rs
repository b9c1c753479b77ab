//! Cuts the fine mesh along what an edge has swept, in rest coordinates (see `docs/cutting.md`).
//!
//! 1. `conform` makes faces lie in the swept sheet, by moving nodes onto it or splitting edges.
//! 2. `sever` parts each node whose star the sheet divides. It does not depend on how well the
//!    first step did, so a sheet that goes through a body always divides it.
//! 3. `resurface` shows the faces that have come apart.

mod conform;
mod draft;
mod resurface;
mod sever;
mod sheets;

use std::collections::BTreeMap;

use self::draft::Draft;
pub use self::draft::Mark;
use self::sheets::Sheets;
pub use self::sheets::Sweep;
use crate::{Body, Bounds, Vec3, freedoms};

/// A piece under a cube of so many elements is a crumb, unless fixed tissue holds it still.
const CRUMB_ELEMENTS: f64 = 2.0;

/// What a body's mesh does not say of its cuts.
#[derive(Clone, Debug)]
pub struct Wounds {
    /// All so far. A face may need several to come apart.
    sweeps: Vec<Sweep>,
    /// For each tet, of the face opposite each corner.
    face_marks: Vec<[Mark; 4]>,
    triangle_marks: Vec<Mark>,
    /// Of the uncut body.
    element_m: f64,
}

/// A body after a cut, and how it follows from the body before. Nodes keep their numbers.
#[derive(Debug)]
#[non_exhaustive]
pub struct Incision {
    /// With its mesh parted, and its surface closed over the wound.
    pub body: Body,
    /// All cuts so far, to pass to the next one.
    pub wounds: Wounds,
    /// Each node that is new, has moved or has been parted, as a weighted mean of earlier nodes.
    pub origins: BTreeMap<u32, Vec<(u32, f64)>>,
    /// For each tet, the earlier one that it is or lies in, and whether it differs from that.
    pub tet_parents: Vec<(u32, bool)>,
    /// For each node, whether any tet round it has changed or gone.
    pub changed_nodes: Vec<bool>,
    /// The pieces that were too small to keep.
    pub crumbs: usize,
}

impl Wounds {
    /// Those of a body that has never been cut.
    pub fn none(body: &Body) -> Self {
        Self {
            sweeps: Vec::new(),
            face_marks: vec![[Mark::Skin; 4]; body.mesh.tets.len()],
            triangle_marks: vec![Mark::Skin; body.surface.outer_triangles],
            element_m: body.mesh.element_size(),
        }
    }

    /// One for each outer triangle.
    pub fn triangle_marks(&self) -> &[Mark] {
        &self.triangle_marks
    }

    /// Cuts the body that has these wounds, and then takes away the free pieces that hold any of
    /// `removals`. The body has no enrichments.
    pub fn cut(&self, body: Body, sweeps: &[Sweep], removals: &[Vec3]) -> Incision {
        let sheets = Sheets::new(
            &self.sweeps,
            sweeps,
            Bounds::around(body.mesh.nodes.iter().copied()),
            self.element_m,
        );
        let mut draft = Draft::new(body, self.face_marks.clone(), &sheets);
        conform::conform(&mut draft, &sheets, self.element_m);
        sever::sever(&mut draft, &sheets);
        let pieces = draft.body.mesh.pieces();
        let (gone_nodes, crumbs) = self.gone_nodes(&draft, &pieces, removals);
        let triangle_marks =
            resurface::resurface(&mut draft, &self.triangle_marks, &sheets, (&pieces, &gone_nodes));

        let mut changed_nodes = gone_nodes.clone();
        for (tet, _) in draft.body.mesh.tets.iter().zip(&draft.tet_parents).filter(|at| at.1.1) {
            tet.iter().for_each(|&node| changed_nodes[node as usize] = true);
        }
        if gone_nodes.contains(&true) {
            draft.remove_tets(|tet| gone_nodes[tet[0] as usize]);
        }
        let Draft { body, face_marks, origins, tet_parents, .. } = draft;
        let sweeps = [&self.sweeps, sweeps].concat();
        let wounds = Self { sweeps, face_marks, triangle_marks, element_m: self.element_m };
        Incision { body, wounds, origins, tet_parents, changed_nodes, crumbs }
    }

    /// Those of crumbs and of removed pieces, and the number of the crumbs. Some tissue is always left.
    fn gone_nodes(&self, draft: &Draft, pieces: &[u32], removals: &[Vec3]) -> (Vec<bool>, usize) {
        let Body { mesh, fixed, .. } = &draft.body;
        let (mut volumes, mut is_held) = (vec![0.0; pieces.len()], vec![false; pieces.len()]);
        let crumb_m3 = (CRUMB_ELEMENTS * self.element_m).powi(3);
        for (index, tet) in mesh.tets.iter().enumerate() {
            let volume = &mut volumes[pieces[tet[0] as usize] as usize];
            if *volume < crumb_m3 {
                *volume += mesh.volume(index);
            }
        }
        pieces.iter().zip(fixed).for_each(|(&piece, &fixed)| is_held[piece as usize] |= fixed);
        let mut is_gone = vec![false; pieces.len()];
        // A speck that hangs by a fixed node or two would spin about them for ever.
        let small = draft.origins.keys().map(|&node| pieces[node as usize]);
        let small = small.filter(|&piece| volumes[piece as usize] < crumb_m3);
        let mut pins: BTreeMap<u32, Vec<Vec3>> = small.map(|piece| (piece, Vec::new())).collect();
        for (node, piece) in pieces.iter().enumerate().filter(|at| fixed[at.0]) {
            pins.entry(*piece).and_modify(|pins| pins.push(mesh.nodes[node]));
        }
        pins.iter().for_each(|(&piece, pins)| is_gone[piece as usize] = freedoms(pins) > 0);
        let crumbs = is_gone.iter().filter(|&&is_gone| is_gone).count();
        for point in removals.iter().filter_map(|at| mesh.point_at(at)) {
            let piece = pieces[point.nodes[0] as usize] as usize;
            is_gone[piece] = !is_held[piece];
        }
        let gone: Vec<bool> = pieces.iter().map(|&piece| is_gone[piece as usize]).collect();
        let stays = |&node: &u32| !gone[node as usize] && !fixed[node as usize];
        match mesh.tets.as_flattened().iter().any(stays) {
            true => (gone, crumbs),
            false => (vec![false; pieces.len()], 0),
        }
    }
}

impl crate::TetMesh {
    /// The tissue at a point, by a search of all tets. None if it is well outside them.
    pub fn point_at(&self, point: &Vec3) -> Option<crate::MaterialPoint> {
        self.point_among(0..self.tets.len() as u32, point)
    }

    /// The same, by a search of some.
    pub fn point_among(
        &self,
        tets: impl Iterator<Item = u32>,
        point: &Vec3,
    ) -> Option<crate::MaterialPoint> {
        let is_near = |&tet: &u32| {
            let bounds = Bounds::around(self.corners(tet as usize));
            bounds.distance(*point) <= 0.1 * bounds.size().max()
        };
        draft::nearest_point(self, tets.filter(is_near), point)
    }
}
