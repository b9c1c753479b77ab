//! What makes a mesh unfit to simulate.

use crate::{TetMesh, Vec3};

/// A tet is flat below this volume, over its longest edge cubed. A regular tet has 0.118.
const FLAT_VOLUME: f64 = 1e-9;

/// What makes a mesh unfit to simulate.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum MeshDefect {
    /// A tet has no volume.
    #[error("tet {tet}, at {}, has no volume: remove it, or mesh the body again", place(at))]
    Flat {
        /// Its index in the mesh.
        tet: usize,
        /// Where it lies, in the mesh's units.
        at: Vec3,
    },
    /// More than two tets share a face.
    #[error(
        "tets {tets:?} all share the face at {}, where two at most can meet: remove the \
         duplicate or overlapping cells",
        place(at)
    )]
    NonManifoldFace {
        /// Three of them.
        tets: [usize; 3],
        /// Where the face lies, in the mesh's units.
        at: Vec3,
    },
    /// Two tets lie on the same side of the face that they share, and so overlap.
    #[error(
        "tets {tets:?} overlap, on one side of the face at {}: remove the duplicate, or untangle \
         the mesh",
        place(at)
    )]
    Folded {
        /// Their indices in the mesh.
        tets: [usize; 2],
        /// Where the face lies, in the mesh's units.
        at: Vec3,
    },
    /// Each tet has nodes of its own, so nothing holds them together.
    #[error(
        "no two tets share a face: merge the duplicate points, as ParaView's Clean to Grid does"
    )]
    Unwelded,
}

fn place(at: &Vec3) -> String {
    format!("({}, {}, {})", at.x as f32, at.y as f32, at.z as f32)
}

impl TetMesh {
    /// Makes every tet positive, by swapping two corners of those that are not.
    pub fn orient(&mut self) {
        for tet in 0..self.tets.len() {
            if self.volume(tet) < 0.0 {
                self.tets[tet].swap(2, 3);
            }
        }
    }

    /// Checks that the tets of an oriented mesh have volume, and meet face to face in pairs.
    pub fn check(&self) -> Result<(), MeshDefect> {
        if let Some(tet) = (0..self.tets.len()).find(|&tet| !self.has_volume(tet)) {
            return Err(MeshDefect::Flat { tet, at: self.centroid(tet) });
        }
        let mut faces: Vec<([u32; 3], u32, bool)> = Vec::with_capacity(4 * self.tets.len());
        for tet in 0..self.tets.len() {
            for corner in 0..4 {
                let mut nodes @ [a, b, c] = self.face(tet, corner);
                nodes.sort_unstable();
                faces.push((nodes, tet as u32, (a > b) ^ (b > c) ^ (a > c)));
            }
        }
        faces.sort_unstable();
        if self.tets.len() > 1 && faces.windows(2).all(|pair| pair[0].0 != pair[1].0) {
            return Err(MeshDefect::Unwelded);
        }
        for shared in faces.chunk_by(|a, b| a.0 == b.0) {
            let at = || shared[0].0.iter().map(|&n| self.nodes[n as usize]).sum::<Vec3>() / 3.0;
            match *shared {
                [(_, a, _), (_, b, _), (_, c, _), ..] => {
                    let tets = [a, b, c].map(|tet| tet as usize);
                    return Err(MeshDefect::NonManifoldFace { tets, at: at() });
                }
                [(_, a, winding), (_, b, other_winding)] if winding == other_winding => {
                    return Err(MeshDefect::Folded { tets: [a as usize, b as usize], at: at() });
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn has_volume(&self, tet: usize) -> bool {
        let [a, b, c, d] = self.corners(tet);
        let edges = [b - a, c - a, d - a, c - b, d - b, d - c];
        let longest = edges.iter().map(Vec3::norm).fold(0.0, f64::max);
        self.volume(tet) > FLAT_VOLUME * longest.powi(3)
    }
}
