//! The operative field round the bodies: what holds them, the strands between them, and the ports.

use palpa_mesh::{Body, MaterialPoint, Vec3};

use crate::InvalidModel;

/// All of it is empty for a lone organ.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Field {
    /// For each tissue, the number of its body. None at all if there is one body.
    pub tissue_bodies: Vec<u8>,
    /// Which way what is cut free falls, in a scene with no gravity. It is of unit length.
    pub down: Option<Vec3>,
    /// Springy anchors, ligaments and adhesions.
    pub holds: Vec<Hold>,
    /// Ducts and vessels that are tubes, and not tets.
    pub strands: Vec<Strand>,
    /// Where the scope and the instruments come in.
    pub trocars: Vec<Trocar>,
}

/// Tethers that belong together.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Hold {
    /// As the scene gives it.
    pub name: String,
    /// It decides what can sever them.
    pub kind: HoldKind,
    /// Those of a ligament lie side by side, in order.
    pub tethers: Vec<Tether>,
}

/// What a hold stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum HoldKind {
    /// Nothing severs it.
    Anchor,
    /// An edge severs it.
    Ligament,
    /// So do a dissector's opening jaws.
    Adhesion,
}

/// A fibre that only pulls: `tension = stiffness x max(0, distance - length)`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Tether {
    /// It is on the boundary, unless this is an anchor's.
    pub node: u32,
    /// With none, the far end stays at `point_m`.
    pub far_node: Option<u32>,
    /// Where the far end is fixed, if it has no node.
    pub point_m: Vec3,
    /// It is slack while it is shorter.
    pub length_m: f64,
    /// Of this one fibre.
    pub stiffness_n_m: f64,
    /// It breaks at this tension, which may be infinite.
    pub strength_n: f64,
    /// Of the tissue that it stands for.
    pub area_m2: f64,
}

/// A duct or a vessel that is too thin for tets, as a tree of tubes.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Strand {
    /// It gives the name, the colour and the modulus.
    pub tissue: u16,
    /// The points of its centre lines.
    pub nodes: Vec<StrandNode>,
    /// Pairs of indices into `nodes`.
    pub segments: Vec<[u32; 2]>,
}

/// A point on a strand's centre line.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct StrandNode {
    /// Its position at rest.
    pub rest_m: Vec3,
    /// Of the tube here.
    pub radius_m: f64,
    /// What carries it, if anything.
    pub mount: Mount,
}

/// How a strand's node is held.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Mount {
    /// In open space.
    Free,
    /// Where the strand leaves the scene.
    Pinned,
    /// It has this point's displacement.
    Embedded(MaterialPoint),
}

/// A port in the abdominal wall. In this crate's other types, a port lies between two cells.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Trocar {
    /// Whose instrument it takes.
    pub role: TrocarRole,
    /// The point that the shaft pivots at.
    pub position_m: Vec3,
    /// Where an instrument that is put in points at first.
    pub aim_m: Vec3,
}

/// What a port is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TrocarRole {
    /// The camera.
    Scope,
    /// The surgeon's left hand.
    Left,
    /// The surgeon's right hand.
    Right,
    /// A third instrument, as a rule to retract with.
    Assistant,
}

impl Field {
    /// The most that all holds together may have.
    pub const MAX_TETHERS: usize = 20_000;
    /// The most that all strands together may have.
    pub const MAX_STRAND_NODES: usize = 4000;

    /// Those of all holds, in order, each with its hold's kind.
    pub fn tethers(&self) -> impl Iterator<Item = (HoldKind, &Tether)> {
        self.holds.iter().flat_map(|hold| hold.tethers.iter().map(|tether| (hold.kind, tether)))
    }

    /// The nodes that a tether ends on, and one of each tet that a strand runs in.
    pub fn held_nodes(&self) -> impl Iterator<Item = u32> {
        let tethered = self.tethers().flat_map(|(_, at)| at.far_node.into_iter().chain([at.node]));
        let strand_nodes = self.strands.iter().flat_map(|strand| &strand.nodes);
        tethered.chain(strand_nodes.filter_map(|node| match node.mount {
            Mount::Embedded(point) => Some(point.nodes[0]),
            _ => None,
        }))
    }

    pub(crate) fn check(&self, body: &Body) -> Result<(), InvalidModel> {
        let is_place = |point: &Vec3| point.norm() < 1e6;
        let is_size = |value: f64| value > 0.0 && value.is_finite();
        let is_node = |&node: &u32| (node as usize) < body.fixed.len();
        let is_tether = |(_, tether): (HoldKind, &Tether)| {
            tether.far_node.iter().chain([&tether.node]).all(is_node)
                && is_place(&tether.point_m)
                && (0.0..1e6).contains(&tether.length_m)
                && is_size(tether.stiffness_n_m)
                && is_size(tether.area_m2)
                && tether.strength_n > 0.0
        };
        let is_strand_node = |node: &StrandNode| {
            let is_mounted = match node.mount {
                Mount::Embedded(MaterialPoint { nodes, weights }) => {
                    nodes.iter().all(is_node) && weights.iter().all(|weight| weight.abs() <= 2.0)
                }
                _ => true,
            };
            is_mounted && is_place(&node.rest_m) && is_size(node.radius_m)
        };
        let is_strand = |strand: &Strand| {
            let is_segment = |ends: &[u32; 2]| match ends.map(|at| strand.nodes.get(at as usize)) {
                [Some(a), Some(b)] => a.rest_m.metric_distance(&b.rest_m) > 1e-9,
                _ => false,
            };
            usize::from(strand.tissue) < body.tissues.len()
                && strand.nodes.iter().all(is_strand_node)
                && strand.segments.len() <= 2 * strand.nodes.len()
                && strand.segments.iter().all(is_segment)
        };
        let is_trocar = |at: &Trocar| {
            is_place(&at.position_m) && is_place(&at.aim_m) && at.position_m != at.aim_m
        };
        let strand_nodes: usize = self.strands.iter().map(|strand| strand.nodes.len()).sum();
        let faults = [
            ("bodies", [0, body.tissues.len()].contains(&self.tissue_bodies.len())),
            ("surroundings", self.down.is_none_or(|down| (down.norm() - 1.0).abs() < 1e-6)),
            ("holds", self.tethers().count() <= Self::MAX_TETHERS && self.tethers().all(is_tether)),
            (
                "strands",
                strand_nodes <= Self::MAX_STRAND_NODES && self.strands.iter().all(is_strand),
            ),
            (
                "ports",
                self.trocars.len() <= TrocarRole::ALL.len() && self.trocars.iter().all(is_trocar),
            ),
        ];
        faults.into_iter().find(|fault| !fault.1).map_or(Ok(()), |fault| Err(InvalidModel(fault.0)))
    }
}

impl Hold {
    /// Groups tethers under a name.
    pub fn new(name: &str, kind: HoldKind, tethers: Vec<Tether>) -> Self {
        Self { name: name.to_owned(), kind, tethers }
    }
}

impl HoldKind {
    pub(crate) const ALL: [Self; 3] = [Self::Anchor, Self::Ligament, Self::Adhesion];
}

impl Tether {
    /// One that is just taut at rest, and never breaks. `point_m` is where its far end rests.
    pub fn taut(
        (node, rest_m): (u32, Vec3),
        (far_node, point_m): (Option<u32>, Vec3),
        stiffness_n_m: f64,
        area_m2: f64,
    ) -> Self {
        let (length_m, strength_n) = (rest_m.metric_distance(&point_m), f64::INFINITY);
        Self { node, far_node, point_m, length_m, stiffness_n_m, strength_n, area_m2 }
    }
}

impl Strand {
    /// `tissue` is an index into the body's tissues, and `segments` join pairs of `nodes`.
    pub fn new(tissue: u16, nodes: Vec<StrandNode>, segments: Vec<[u32; 2]>) -> Self {
        Self { tissue, nodes, segments }
    }
}

impl StrandNode {
    /// A node at rest, with the tube's radius there.
    pub fn new(rest_m: Vec3, radius_m: f64, mount: Mount) -> Self {
        Self { rest_m, radius_m, mount }
    }
}

impl Trocar {
    /// A port at `position_m`, whose instrument first points at `aim_m`.
    pub fn new(role: TrocarRole, position_m: Vec3, aim_m: Vec3) -> Self {
        Self { role, position_m, aim_m }
    }
}

impl TrocarRole {
    /// Every role. A field has each at most once.
    pub const ALL: [Self; 4] = [Self::Scope, Self::Left, Self::Right, Self::Assistant];

    /// The word for it in a scene file.
    pub fn name(self) -> &'static str {
        match self {
            Self::Scope => "scope",
            Self::Left => "left",
            Self::Right => "right",
            Self::Assistant => "assistant",
        }
    }
}
