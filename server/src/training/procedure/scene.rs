//! All that goals and errors are judged by.

use std::sync::Arc;

use palpa_mesh::{Mark, Vec3};
use palpa_proto::{Care, ToolState, care};
use palpa_sim::Dynamics;

use super::grips::Grips;
use super::pathology::Pieces;
use super::sight::Scope;
use super::skin::Skin;
use crate::training::anatomy::{Bundle, Part, Posed, double, mean};
use crate::wire;

pub struct Scene<'a> {
    pub posed: Posed<'a>,
    pub skin: Skin<'a>,
    /// The trainee's, but for those that are lifted.
    pub tools: &'a [&'a ToolState],
    pub scope: Option<Scope>,
    pub care: &'a Care,
    /// Those that the trainee has put on, and loops.
    pub clips: &'a [care::Clip],
    pub grips: &'a Grips,
    pub wounds: &'a Wounds,
    pub pieces: &'a Pieces,
    /// Since the last was judged.
    pub step_s: f64,
}

/// The model as it is cut now.
pub struct Wounds {
    pub dynamics: Arc<Dynamics>,
    /// Each cut face's tissue, and its middle at rest.
    pub faces: Vec<(u16, Vec3)>,
}

impl Wounds {
    pub fn of(dynamics: Arc<Dynamics>) -> Self {
        let surface = &dynamics.model().body().surface;
        let faces = surface.triangles.iter().zip(&surface.triangle_tissues);
        let cut = faces.zip(dynamics.triangle_marks()).filter(|(_, mark)| **mark != Mark::Skin);
        let middle =
            |face: &[u32; 3]| mean(face.map(|at| double(surface.rest_positions[at as usize])));
        Self { faces: cut.map(|((face, &tissue), _)| (tissue, middle(face))).collect(), dynamics }
    }
}

impl Scene<'_> {
    /// And loops.
    pub fn clips_on(&self, part: &Part) -> impl Iterator<Item = &care::Clip> {
        self.clips.iter().filter(|clip| {
            clip.tissue.is_some_and(|tissue| part.has(tissue, wire::from_vector(clip.rest_point_m)))
        })
    }

    /// A strand is by one severed link, and a sheet by all.
    pub fn is_divided(&self, part: &Part, bundle: &Bundle) -> bool {
        let mut severed = part.links_of(bundle).map(|link| self.posed.is_severed(link));
        if bundle.tissue.is_some() { severed.any(|is| is) } else { severed.all(|is| is) }
    }
}

pub fn tip(tool: &ToolState) -> Vec3 {
    wire::from_vector(tool.pose.and_then(|pose| pose.position_m))
}
