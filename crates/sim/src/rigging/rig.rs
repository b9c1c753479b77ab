//! All links together: which are severed, and which pieces that leaves loose.

use std::collections::{BTreeMap, BTreeSet};

use palpa_fem::DisjointSets;
use palpa_mesh::Vec3;
use palpa_model::{HoldKind, Mount};

use super::cords::Cords;
use super::handle::Handle;
use super::strands::Strands;
use super::tethers::{Fibre, Tethers};
use crate::body::{Anatomy, Frame, Loads};
use crate::collide::Query;
use crate::constraint::Action;
use crate::patch::Topology;
use crate::solid::Rod;
use crate::suture::{Driver, Sutures};

/// What sessions share of the links.
#[derive(Debug)]
pub struct Rigging {
    fibres: Vec<Fibre>,
    cords: Cords,
}

impl Rigging {
    /// With the rigging before a cut, and whether that has changed the tets round each node.
    pub fn new(anatomy: &Anatomy, topology: &Topology, earlier: Option<(&Self, &[bool])>) -> Self {
        if let Some((Self { fibres, cords }, changed_nodes)) = earlier {
            return Self { fibres: fibres.clone(), cords: cords.after_cut(anatomy, changed_nodes) };
        }
        let body = anatomy.model.body();
        let young_pa = |node: u32| {
            let moduli = topology
                .tets(node)
                .iter()
                .map(|&tet| body.material_of(tet as usize).lame().young_pa());
            if body.fixed[node as usize] { f64::INFINITY } else { moduli.fold(1.0, f64::max) }
        };
        let fibres =
            anatomy.model.settings.field.tethers().map(|at| Fibre::new(anatomy, at, young_pa));
        Self { fibres: fibres.collect(), cords: Cords::new(anatomy, young_pa) }
    }

    /// A node of the tissue that a strand's node runs in now.
    pub fn host(&self, node: usize) -> Option<u32> {
        match self.cords.nodes[node].mount {
            Mount::Embedded(point) => Some(point.nodes[0]),
            _ => None,
        }
    }

    pub fn links(&self) -> usize {
        self.fibres.len() + self.cords.segments.len()
    }
}

#[derive(Debug)]
pub struct Rig {
    /// For each link.
    pub severed: Vec<bool>,
    /// Those that an edge or a pull has severed since this was last emptied.
    pub severings: Vec<u32>,
    /// For each segment that an edge has severed, the share of its length at which that was.
    pub partings: Vec<f64>,
    /// The roots of the loose pieces.
    loose: BTreeSet<u32>,
    /// Whether those may have changed.
    pub is_stale: bool,
    tethers: Tethers,
    pub strands: Strands,
    pub sutures: Sutures,
}

impl Rig {
    pub fn at_rest(anatomy: &Anatomy, rigging: &Rigging) -> Self {
        Self {
            severed: vec![false; rigging.links()],
            severings: Vec::new(),
            partings: vec![0.5; rigging.cords.segments.len()],
            loose: BTreeSet::new(),
            is_stale: true,
            tethers: Tethers::new(anatomy, &rigging.fibres),
            strands: Strands::at_rest(anatomy, &rigging.cords),
            sutures: Sutures::default(),
        }
    }

    /// Goes on in the model after a cut.
    pub fn follow_cut(&mut self, anatomy: &Anatomy, rigging: &Rigging) {
        (self.tethers, self.is_stale) = (Tethers::new(anatomy, &rigging.fibres), true);
        self.strands.bind(anatomy, &rigging.cords);
    }

    pub fn is_loose(&self, anatomy: &Anatomy, node: u32) -> bool {
        self.loose.contains(&anatomy.pieces[node as usize].root)
    }

    pub fn loose_pieces(&self) -> usize {
        self.loose.len()
    }

    /// One well inside each loose piece, at rest.
    pub fn points_in_loose_pieces(&self, anatomy: &Anatomy) -> Vec<Vec3> {
        let (mesh, mut largest) = (&anatomy.model.body().mesh, BTreeMap::new());
        for (tet, nodes) in
            mesh.tets.iter().enumerate().filter(|at| self.is_loose(anatomy, at.1[0]))
        {
            let known: &mut usize =
                largest.entry(anatomy.pieces[nodes[0] as usize].root).or_insert(tet);
            *known = if mesh.volume(tet) > mesh.volume(*known) { tet } else { *known };
        }
        largest.into_values().map(|tet| mesh.centroid(tet)).collect()
    }

    /// Finds the loose pieces anew. Links to tissue that has gone go too, and so do scraps of strand
    /// that nothing holds.
    ///
    /// A piece that was never held stays weightless until it is cut. With nothing held at all, the
    /// heaviest piece is still the body itself.
    pub fn find_loose(&mut self, anatomy: &Anatomy, Rigging { fibres, cords }: &Rigging) {
        // The sets' members are the wall, the mesh's nodes, and the strands'.
        let (wall, nodes) = (0, anatomy.pieces.len() as u32);
        let piece = |node: u32| 1 + anatomy.pieces[node as usize].root;
        let member = |node: usize| match cords.nodes[node].mount {
            Mount::Embedded(point) => piece(point.nodes[0]),
            Mount::Pinned => wall,
            _ => 1 + nodes + node as u32,
        };
        let mut sets = DisjointSets::new(1 + nodes as usize + cords.nodes.len());
        let (of_fibres, of_segments) = self.severed.split_at_mut(fibres.len());
        for (fibre, is_severed) in fibres.iter().zip(of_fibres) {
            *is_severed |= fibre.nodes().any(|node| anatomy.is_gone(node));
            if !*is_severed {
                sets.join(piece(fibre.tether.node), fibre.tether.far_node.map_or(wall, piece));
            }
        }
        for (&[a, b], is_severed) in cords.segments.iter().zip(&mut *of_segments) {
            let is_bare = cords.unknowns[a].or(cords.unknowns[b]).is_some();
            *is_severed |= cords.is_gone[a]
                || cords.is_gone[b]
                || !is_bare && member(a) != member(b) && member(a).min(member(b)) != wall;
            if !*is_severed && is_bare {
                sets.join(member(a), member(b));
            }
        }
        let roots = (0..nodes).filter(|&node| piece(node) == 1 + node && !anatomy.is_gone(node));
        let pieces: Vec<_> = roots.map(|root| anatomy.pieces[root as usize]).collect();
        pieces
            .iter()
            .filter(|at| at.mass_kg.is_infinite())
            .for_each(|at| _ = sets.join(wall, 1 + at.root));
        let held: Vec<u32> =
            self.strands.held_nodes().map(|node| sets.root(member(node))).collect();
        for (ends, is_severed) in cords.segments.iter().zip(of_segments) {
            let root = sets.root(member(ends[0]));
            *is_severed |= root > nodes && !held.contains(&root);
        }

        let heaviest = pieces.iter().max_by(|a, b| a.mass_kg.total_cmp(&b.mass_kg));
        let is_any_held = pieces.iter().any(|at| sets.root(1 + at.root) == wall);
        let main = heaviest
            .filter(|at| !is_any_held && !at.is_held)
            .map_or(wall, |at| sets.root(1 + at.root));
        let is_parted = self.severed.contains(&true);
        let loose = pieces
            .iter()
            .filter(|at| (at.is_cut || at.is_held && is_parted) && sets.root(1 + at.root) != main);
        (self.loose, self.is_stale) = (loose.map(|piece| piece.root).collect(), false);
    }

    pub fn sever(&mut self, link: usize) {
        if !std::mem::replace(&mut self.severed[link], true) {
            self.severings.push(link as u32);
            self.is_stale = true;
        }
    }

    /// Severs the links that an edge meets. A blunt one parts only adhesions.
    pub fn sever_near(&mut self, rigging: &Rigging, query: &mut Query, edge: &Rod, is_blunt: bool) {
        for (link, fibre) in rigging.fibres.iter().enumerate() {
            let yields =
                fibre.kind == HoldKind::Adhesion || fibre.kind == HoldKind::Ligament && !is_blunt;
            if yields && !self.severed[link] && fibre.rod(query).approach(edge).gap_m < 0.0 {
                self.sever(link);
            }
        }
        let (first, segments) = (rigging.fibres.len(), &rigging.cords.segments);
        let gaps = (0..segments.len())
            .map(|at| (self.strands.rod(&rigging.cords, at).approach(edge).gap_m, at));
        let mut met: Vec<(f64, usize)> = gaps.filter(|at| !is_blunt && at.0 < 0.0).collect();
        met.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (_, segment) in met {
            // A cut takes one segment, and leaves its neighbours as the stumps.
            let is_beside =
                |other: &[usize; 2]| other.iter().any(|end| segments[segment].contains(end));
            if !segments.iter().zip(&self.severed[first..]).any(|at| *at.1 && is_beside(at.0)) {
                self.sever(first + segment);
                self.partings[segment] =
                    self.strands.rod(&rigging.cords, segment).approach(edge).shares[0];
            }
        }
    }

    /// The strands that tools can meet, and the tips that sutures hold back, as they were after the last step.
    pub fn bare_rods<'a>(
        &'a self,
        Rigging { fibres, cords }: &'a Rigging,
    ) -> impl Iterator<Item = Rod> + 'a {
        Strands::bare_segments(cords, &self.severed[fibres.len()..])
            .map(|at| self.strands.rod(cords, at))
            .chain(self.sutures.tied_tips())
    }

    pub fn is_met(&self) -> bool {
        self.strands.is_met() || self.sutures.is_met()
    }

    /// Of strands, threads and needles on a tool's origin, in the last step.
    pub fn force_on(&self, tool: u64) -> Vec3 {
        self.strands.force_on(tool) + self.sutures.force_on(tool)
    }

    pub fn meet(&mut self, anatomy: &Anatomy, rigging: &Rigging, handles: &[Handle]) {
        let grips = self.strands.held_nodes().count();
        self.strands.follow(
            anatomy,
            (&rigging.cords, &self.severed[rigging.fibres.len()..]),
            handles,
        );
        self.is_stale |= self.strands.held_nodes().count() < grips;
        self.sutures.meet(handles.iter().map(|&Handle { id, solid, coupling, .. }| Driver {
            id,
            solid,
            coupling,
        }));
    }

    pub fn begin_step(
        &mut self,
        anatomy: &Anatomy,
        rigging: &Rigging,
        frames: &[Frame],
        gravity_m_s2: &Vec3,
    ) {
        self.tethers.begin_step(anatomy, frames);
        self.sutures.begin_step(anatomy, frames);
        self.strands.begin_step(anatomy, &rigging.cords, frames, gravity_m_s2);
    }

    /// Finds all forces where `frames` put the tissue, and returns their work on it in the step.
    pub fn respond(
        &mut self,
        anatomy: &Anatomy,
        rigging: &Rigging,
        frames: &[Frame],
        actions: &[Action],
    ) -> f64 {
        let (of_fibres, of_segments) = self.severed.split_at(rigging.fibres.len());
        self.tethers.respond(anatomy, frames, (&rigging.fibres, of_fibres))
            + self.strands.respond(anatomy, (frames, actions), (&rigging.cords, of_segments))
            + self.sutures.respond(anatomy, frames, actions)
    }

    pub fn add_loads(&mut self, anatomy: &Anatomy, frames: &[Frame], loads: &mut Loads) {
        self.tethers.add_loads(anatomy, frames, loads);
        self.strands.add_loads(anatomy, frames, loads);
        self.sutures.add_loads(anatomy, frames, loads);
    }

    /// Ends the step, breaks what was pulled too hard in it, and returns the strands' greatest speed.
    pub fn commit(&mut self, anatomy: &Anatomy, rigging: &Rigging) -> f64 {
        // A static solve passes through states that no tissue is ever in.
        let fibres =
            rigging.fibres.iter().enumerate().filter(|_| !anatomy.stepping.is_quasi_static());
        for (link, fibre) in fibres {
            if self.tethers.tensions_n[link] > fibre.tether.strength_n {
                self.sever(link);
            }
        }
        self.sutures.commit(anatomy);
        self.strands.commit(anatomy, &rigging.cords)
    }

    pub fn place_strands(&mut self, rigging: &Rigging, query: &mut Query) {
        self.strands.place(&rigging.cords, query);
        self.sutures.place(query);
    }
}
