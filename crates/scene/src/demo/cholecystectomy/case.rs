//! One patient's gallbladder, ducts and arteries, as a seed picks them.

use palpa_mesh::Vec3;

use super::part::Part::{self, *};
use crate::demo::dice::Dice;
use crate::demo::shapes::{Ball, ball};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Duct {
    Usual,
    Short,
    Long,
    /// It runs down beside the common hepatic duct, and joins it near the duodenum.
    LowInsertion,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Artery {
    Single,
    /// A second one runs behind the first.
    Double,
    /// It leaves the hepatic artery, and passes in front of the common hepatic duct.
    Crossing,
    /// The right hepatic artery loops toward the gallbladder, and gives off a short one.
    Hump,
}

/// A point that a strand passes through, and the body that it is bound to there, if any.
pub type Waypoint = (Vec3, Option<Part>);

/// A duct or an artery, from its root outward. A branch begins at a waypoint of its trunk.
pub struct Course {
    pub part: Part,
    pub radius: f64,
    pub waypoints: Vec<Waypoint>,
}

pub struct Case {
    /// From its fundus to its neck.
    pub gallbladder: [Ball; 4],
    duct: Duct,
    artery: Artery,
    /// What the radii of the cystic duct and artery, and of the common duct, are multiplied by.
    widths: [f64; 3],
    /// How far up the common duct the cystic duct joins, from the usual place.
    rise: f64,
}

fn free(x: f64, y: f64, z: f64) -> Waypoint {
    (Vec3::new(x, y, z), None)
}

fn bound(part: Part, x: f64, y: f64, z: f64) -> Waypoint {
    (Vec3::new(x, y, z), Some(part))
}

impl Case {
    pub fn new(seed: u64) -> Self {
        let mut dice = Dice::new(seed);
        // A course that counts up from seed 0 meets each variant in four cases, and each pair in sixteen.
        let turn = (seed % 16) as usize;
        let duct = [Duct::Usual, Duct::Short, Duct::Long, Duct::LowInsertion][turn % 4];
        let artery =
            [Artery::Single, Artery::Crossing, Artery::Double, Artery::Hump][(turn + turn / 4) % 4];
        let (girth, length) = (dice.within(0.9, 1.1), dice.within(-4.0, 4.0));
        let neck = match duct {
            Duct::Short => ball(-20.0, -22.0, -39.0, 5.5),
            Duct::Long => ball(-29.0, -27.0, -39.0, 5.5),
            _ => ball(-25.0, -25.0, -39.0, 5.5),
        };
        Self {
            gallbladder: [
                ball(-47.0 - 0.3 * length, -76.0 - length, -65.0 - 0.5 * length, 14.5 * girth),
                ball(-40.0, -53.0, -53.0, 14.0 * girth),
                ball(-34.0, -35.0, -43.0, 10.0),
                neck,
            ],
            duct,
            artery,
            widths: [(); 3].map(|()| dice.within(0.85, 1.15)),
            rise: dice.within(-2.0, 2.0),
        }
    }

    pub fn courses(&self) -> impl Iterator<Item = Course> {
        self.ducts().into_iter().chain(self.arteries())
    }

    fn ducts(&self) -> [Course; 3] {
        let neck = self.gallbladder[3].centre;
        let is_low = self.duct == Duct::LowInsertion;
        let junction = bound(Fat, 3.0, -8.0, if is_low { -54.0 } else { -43.0 } + self.rise);
        let bend = if is_low {
            free(-6.0, -13.0, -46.0)
        } else {
            (junction.0.lerp(&neck, 0.45) + Vec3::new(0.0, 0.0, -2.0), None)
        };
        let mouth = (neck + (bend.0 - neck).normalize() * 3.5, Some(Gallbladder));
        let hilum = [bound(Liver, 2.0, -6.0, 8.0), free(2.5, -8.0, -10.0), free(2.5, -9.0, -28.0)];
        let outlet = [free(1.5, -5.0, -66.0), bound(Stomach, -4.0, 0.0, -84.0)];
        [
            (CommonHepaticDuct, 2.6 * self.widths[2], [&hilum[..], &[junction]].concat()),
            (CommonBileDuct, 3.0 * self.widths[2], [&[junction], &outlet[..]].concat()),
            (CysticDuct, 1.8 * self.widths[0], vec![junction, bend, mouth]),
        ]
        .map(|(part, radius, waypoints)| Course { part, radius, waypoints })
    }

    fn arteries(&self) -> Vec<Course> {
        let fork = bound(Fat, 13.0, -11.0, -27.0);
        let trunk = vec![
            bound(Fat, 16.0, -7.0, -82.0),
            bound(Fat, 14.0, -11.0, -46.0),
            fork,
            bound(Liver, 17.0, -8.0, 12.0),
        ];
        let (behind_duct, in_liver) =
            (bound(Fat, 4.0, -2.0, -22.0), bound(Liver, -7.0, -14.0, -3.0));
        let (origin, right) = if self.artery == Artery::Hump {
            let top = bound(Fat, -12.0, -14.0, -24.0);
            (
                top,
                vec![
                    fork,
                    behind_duct,
                    free(-6.0, -6.0, -29.0),
                    top,
                    free(-6.0, -13.0, -16.0),
                    in_liver,
                ],
            )
        } else {
            let origin = bound(Fat, -5.0, -7.0, -19.0);
            (origin, vec![fork, behind_duct, origin, in_liver])
        };
        let on_top = bound(Gallbladder, -30.0, -36.0, -36.0);
        let cystic = match self.artery {
            Artery::Crossing => {
                vec![vec![fork, free(3.0, -14.5, -24.0), free(-13.0, -22.0, -25.0), on_top]]
            }
            Artery::Hump => vec![vec![origin, free(-20.0, -25.0, -28.0), on_top]],
            Artery::Single => vec![vec![origin, free(-17.0, -21.0, -25.0), on_top]],
            Artery::Double => vec![
                vec![origin, free(-15.0, -23.0, -25.0), on_top],
                vec![origin, free(-21.0, -13.0, -24.0), bound(Gallbladder, -35.0, -29.0, -37.0)],
            ],
        };
        let trunks = [(HepaticArtery, 2.2, trunk), (RightHepaticArtery, 1.8, right)];
        let branches =
            cystic.into_iter().map(|waypoints| (CysticArtery, 1.1 * self.widths[1], waypoints));
        trunks
            .into_iter()
            .chain(branches)
            .map(|(part, radius, waypoints)| Course { part, radius, waypoints })
            .collect()
    }
}
