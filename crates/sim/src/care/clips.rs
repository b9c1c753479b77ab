//! Clips and tied loops, each of which stays with what it was put on.

use nalgebra::{Isometry3, UnitQuaternion};
use palpa_mesh::Vec3;

use super::report::Clip;
use super::scene::Scene;
use crate::spot::Spot;

#[derive(Clone, Copy, Debug)]
pub enum Seat {
    /// At a share of a segment's length. Once that is severed, it is on the stump at one end.
    Strand { segment: usize, share: f64, stump: Option<usize> },
    /// It closes this tissue.
    Closing(Spot),
    /// It locks a thread where that leaves this tissue.
    Thread(Spot),
    /// It was dropped, and lies on this tissue.
    Lying(Spot),
    /// It was dropped here, and fell past all tissue.
    Lost(Vec3),
}

#[derive(Clone, Copy, Debug)]
pub struct Fastener {
    pub seat: Seat,
    /// As it would be with its seat at rest.
    pub turn: UnitQuaternion<f64>,
    pub is_loop: bool,
}

impl Seat {
    pub fn spot_mut(&mut self) -> Option<&mut Spot> {
        match self {
            Self::Closing(spot) | Self::Thread(spot) | Self::Lying(spot) => Some(spot),
            Self::Strand { .. } | Self::Lost(_) => None,
        }
    }

    /// Where it is now, and how it has turned from rest.
    fn place(&self, scene: &mut Scene) -> Option<(Vec3, UnitQuaternion<f64>)> {
        match *self {
            Self::Strand { segment, share, stump } => {
                let Some(node) = stump else {
                    return Some((scene.rod(segment).at(share), segment_turn(scene, segment)));
                };
                let next = scene.rods().find(|at| scene.tubes().segments[at.0].contains(&node));
                let turn = next.map(|at| segment_turn(scene, at.0)).unwrap_or_default();
                scene.has_node(node).then(|| (scene.node_position(node), turn))
            }
            Self::Closing(spot) | Self::Thread(spot) | Self::Lying(spot) => {
                Some((spot.position(&mut scene.query)?, spot.turn(&scene.query)))
            }
            Self::Lost(_) => None,
        }
    }
}

fn segment_turn(scene: &Scene, segment: usize) -> UnitQuaternion<f64> {
    let [rest, now] =
        [scene.rest_rod(segment), scene.rod(segment)].map(|at| at.ends[1] - at.ends[0]);
    UnitQuaternion::rotation_between(&rest, &now).unwrap_or_default()
}

impl Fastener {
    /// `turn` is its present one. On a strand, it is then set square.
    pub fn new(
        scene: &mut Scene,
        seat: Seat,
        mut turn: UnitQuaternion<f64>,
        is_loop: bool,
    ) -> Self {
        turn = seat.place(scene).map_or(turn, |place| place.1.inverse() * turn);
        if let Seat::Strand { segment, .. } = seat {
            let [a, b] = scene.rest_rod(segment).ends;
            turn = UnitQuaternion::rotation_between(&(turn * Vec3::z()), &(b - a))
                .unwrap_or_default()
                * turn;
        }
        Self { seat, turn, is_loop }
    }

    /// A cut takes a whole segment away, so a clip on that goes to the stump on its own side of the edge.
    pub fn follow_severings(&mut self, scene: &Scene) {
        if let Seat::Strand { segment, share, stump } = &mut self.seat {
            let own = scene.tubes().segments[*segment]
                [usize::from(*share > scene.rig.partings[*segment])];
            *stump = scene.severed()[*segment].then(|| stump.unwrap_or(own));
        }
    }

    pub fn report(&self, scene: &mut Scene) -> Clip {
        let (rest_m, tissue, link) = match self.seat {
            Seat::Strand { segment, share, .. } => {
                let link = (scene.tubes().first_link + segment) as u32;
                (scene.rest_rod(segment).at(share), Some(scene.segment_tissue(segment)), Some(link))
            }
            Seat::Closing(spot) => (spot.rest_m, Some(spot.tissue), None),
            Seat::Thread(spot) | Seat::Lying(spot) => (spot.rest_m, None, None),
            Seat::Lost(point) => (point, None, None),
        };
        let pose = self
            .seat
            .place(scene)
            .map(|(at, turn)| Isometry3::from_parts(at.into(), turn * self.turn));
        let is_on_thread = matches!(self.seat, Seat::Thread(_));
        Clip { pose, rest_m, tissue, link, is_on_thread, is_loop: self.is_loop }
    }
}
