//! A body's surface as some clients get it: whole, or without the tissues that exercises hide.

use std::sync::Arc;

use bytes::Bytes;
use palpa_codec::Plan;
use palpa_mesh::Surface;
use palpa_model::Model;

use crate::wire;

/// The surface that a session's frames move, and the codec's plans for it. Each frame names its number.
#[derive(Clone)]
pub struct Epoch {
    pub number: u32,
    pub whole: Arc<View>,
    /// For those who may not see every tissue.
    pub partial: Arc<View>,
}

impl Epoch {
    /// That of the surface as it was coarsened.
    pub const FIRST: u32 = 1;
}

pub struct View {
    /// In rising order.
    pub concealed: Vec<u16>,
    /// Its vertices' places in the whole surface.
    pub vertices: Vec<u32>,
    pub plan: Arc<Plan>,
    pub surface_message: Bytes,
}

impl View {
    /// Where a concealed tissue reaches the boundary, it passes for the one that covers most.
    pub fn new(model: &Model, epoch: u32, concealed: Vec<u16>) -> Self {
        let (whole, covering) = (&model.body().surface, model.body().covering_tissue());
        let mut surface = Surface { outer_triangles: whole.outer_triangles, ..Surface::default() };
        let mut is_kept = vec![concealed.is_empty(); whole.rest_positions.len()];
        for (index, (&triangle, tissue)) in
            whole.triangles.iter().zip(&whole.triangle_tissues).enumerate()
        {
            let is_concealed = concealed.contains(tissue);
            if index < whole.outer_triangles || !is_concealed {
                triangle.iter().for_each(|&vertex| is_kept[vertex as usize] = true);
                surface.triangles.push(triangle);
                surface.triangle_tissues.push(if is_concealed { covering } else { *tissue });
            }
        }
        let vertices: Vec<u32> =
            (0..).zip(is_kept).filter(|(_, is_kept)| *is_kept).map(|(vertex, _)| vertex).collect();
        for vertex in surface.triangles.as_flattened_mut() {
            *vertex = vertices.partition_point(|kept| kept < vertex) as u32;
        }
        surface.rest_positions =
            vertices.iter().map(|&vertex| whole.rest_positions[vertex as usize]).collect();
        let plan = Arc::new(Plan::new(&surface.rest_positions));
        let surface_message = wire::encode(wire::surface(model, epoch, &surface, &plan));
        Self { concealed, vertices, plan, surface_message }
    }
}
