//! A body's surface as some clients get it: whole, or without the tissues that exercises hide.

use std::sync::{Arc, OnceLock};

use bytes::Bytes;
use palpa_codec::Plan;
use palpa_mesh::Surface;
use palpa_model::Model;
use palpa_proto::server_message::Kind;
use palpa_proto::{self as proto, SurfaceChange};
use palpa_sim::Dynamics;

use super::difference::difference;
use crate::wire;

/// A client that has missed more changes gets the whole surface.
const KEPT_CHANGES: usize = 32;

/// The surface that a session's frames move, and the codec's plans for it. A cut begins another.
#[derive(Clone)]
pub struct Epoch {
    pub whole: Arc<View>,
    /// For those who may not see every tissue.
    pub partial: Arc<View>,
}

impl Epoch {
    /// That of the surface as it was coarsened.
    pub const FIRST: u32 = 1;
}

/// Its vertices are the uncut surface's, and then those that cuts have added.
pub struct View {
    /// In rising order.
    pub concealed: Vec<u16>,
    /// Its vertices' places in the whole view.
    pub vertices: Vec<u32>,
    pub plan: Arc<Plan>,
    surface: proto::Surface,
    message: OnceLock<Bytes>,
    /// The last that have led to it, each with the epoch that it builds on.
    changes: Vec<(u32, Bytes)>,
}

impl View {
    /// Where a concealed tissue reaches the boundary, it passes for the one that covers most of its body.
    pub fn new(model: &Model, concealed: Vec<u16>) -> Self {
        let (whole, covering) = (&model.body().surface, coverings(model));
        let mut surface = Surface { outer_triangles: whole.outer_triangles, ..Surface::default() };
        let mut is_kept = vec![concealed.is_empty(); whole.rest_positions.len()];
        for (index, (&triangle, tissue)) in
            whole.triangles.iter().zip(&whole.triangle_tissues).enumerate()
        {
            let is_concealed = concealed.contains(tissue);
            if index < whole.outer_triangles || !is_concealed {
                triangle.iter().for_each(|&vertex| is_kept[vertex as usize] = true);
                surface.triangles.push(triangle);
                surface.triangle_tissues.push(if is_concealed {
                    covering[usize::from(*tissue)]
                } else {
                    *tissue
                });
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
        let surface = wire::surface(model, Epoch::FIRST, &surface);
        Self { concealed, vertices, plan, surface, message: OnceLock::new(), changes: Vec::new() }
    }

    pub fn epoch(&self) -> u32 {
        self.surface.epoch
    }

    /// The encoded `surface`.
    pub fn message(&self) -> Bytes {
        let whole =
            || proto::Surface { codec_plan: self.plan.to_bytes().into(), ..self.surface.clone() };
        self.message.get_or_init(|| wire::encode(Kind::Surface(whole()))).clone()
    }

    /// What a client needs that has the surface of an epoch, or none.
    pub fn messages_after(&self, epoch: Option<u32>, takes_changes: bool) -> Vec<Bytes> {
        match self
            .changes
            .iter()
            .position(|(base, _)| Some(*base) == epoch)
            .filter(|_| takes_changes)
        {
            _ if epoch == Some(self.epoch()) => Vec::new(),
            Some(first) => {
                self.changes[first..].iter().map(|(_, message)| message.clone()).collect()
            }
            None => vec![self.message()],
        }
    }

    /// The next epoch's view, of the model as it is cut now. `first` is this view of the `uncut` model.
    /// A concealed tissue shows in a wound, and only there.
    pub fn after_cut(&self, (first, uncut): (&Self, &Model), cut: &Dynamics) -> Self {
        let (base, now) = (&uncut.body().surface, &cut.model().body().surface);
        let added = (now.outer_vertices - base.outer_vertices) as u32;
        let (outer, count) = (base.outer_vertices as u32, base.carriers.len() as u32);
        let vertices: Vec<u32> =
            first.vertices.iter().copied().chain(count..count + added).collect();
        let drawn = |vertex: u32| match vertex {
            _ if vertex < outer => vertex,
            _ if vertex < count => vertex + added,
            _ => vertex - count + outer,
        };
        let mut surface = proto::Surface {
            epoch: self.epoch() + 1,
            tissues: first.surface.tissues.clone(),
            outer_triangles: now.outer_triangles as u32,
            triangle_marks: cut.triangle_marks().iter().map(|&mark| wire::mark(mark)).collect(),
            ..proto::Surface::default()
        };
        let mut numbers = vec![0; now.carriers.len()];
        for (number, vertex) in (0..).zip(vertices.iter().map(|&vertex| drawn(vertex) as usize)) {
            numbers[vertex] = number;
            surface.rest_positions_m.extend(now.rest_positions[vertex]);
        }
        let covering = coverings(uncut);
        for (index, (triangle, tissue)) in
            now.triangles.iter().zip(&now.triangle_tissues).enumerate()
        {
            let is_wound = surface.triangle_marks.get(index).is_some_and(|&mark| mark != 0);
            let is_concealed = self.concealed.contains(tissue) && !is_wound;
            if index < now.outer_triangles || !is_concealed {
                surface.triangles.extend(triangle.map(|vertex| numbers[vertex as usize]));
                surface.triangle_tissues.push(
                    if is_concealed { covering[usize::from(*tissue)] } else { *tissue }.into(),
                );
            }
        }

        // No change leads back to less of a wound, as after an undo.
        let change = difference(&self.surface, &surface);
        let known = if change.is_some() { &self.plan } else { &first.plan };
        let anew = || &surface.triangles[..3 * now.outer_triangles];
        let triangles = change.as_ref().map_or_else(anew, |change| &change.triangles);
        let plan = known.extended(surface.rest_positions_m.as_chunks().0, triangles.as_chunks().0);
        let change = change.map(|change| SurfaceChange {
            codec_plan: plan.bytes_from(known.vertex_count()).into(),
            ..change
        });
        Self { vertices, ..self.followed_by(surface, plan, change) }
    }

    /// The view that a `surface` or a `surface_change` from another node leads to.
    pub fn after_message(&self, message: Kind) -> Option<Self> {
        match message {
            Kind::Surface(surface) => {
                let plan = Plan::from_bytes(&surface.codec_plan).ok()?;
                Some(self.followed_by(surface, plan, None))
            }
            Kind::SurfaceChange(change) => {
                let plan = self.plan.with_bytes(&change.codec_plan).ok()?;
                Some(self.followed_by(self.surface.changed(&change)?, plan, Some(change)))
            }
            _ => None,
        }
    }

    fn followed_by(
        &self,
        surface: proto::Surface,
        plan: Plan,
        change: Option<SurfaceChange>,
    ) -> Self {
        let changes = change.map_or_else(Vec::new, |change| {
            let kept =
                self.changes.iter().skip(self.changes.len().saturating_sub(KEPT_CHANGES - 1));
            kept.cloned()
                .chain([(self.epoch(), wire::encode(Kind::SurfaceChange(change)))])
                .collect()
        });
        let (concealed, vertices) = (self.concealed.clone(), Vec::new());
        Self { concealed, vertices, plan: plan.into(), surface, message: OnceLock::new(), changes }
    }
}

/// For each tissue, the one that covers most of its body. One that is all of its body gets the scene's.
fn coverings(model: &Model) -> Vec<u16> {
    let (body, bodies) = (model.body(), &model.settings.field.tissue_bodies);
    let (mut counts, overall) = (vec![0_usize; body.tissues.len()], body.covering_tissue());
    let outer = &body.surface.triangle_tissues[..body.surface.outer_triangles];
    outer.iter().for_each(|&tissue| counts[usize::from(tissue)] += 1);
    let covering = |tissue: usize| {
        let kin =
            (0..bodies.len()).filter(|&other| other != tissue && bodies[other] == bodies[tissue]);
        kin.filter(|&other| counts[other] > 0)
            .max_by_key(|&other| counts[other])
            .map_or(overall, |other| other as u16)
    };
    (0..counts.len()).map(covering).collect()
}

/// Puts the displacements of a cut model's surface in the whole view's order.
pub fn arrange(uncut: &Surface, drawn: &[[f32; 3]], arranged: &mut Vec<[f32; 3]>) {
    let (outer, rest) = drawn.split_at(uncut.outer_vertices);
    let (added, inner) = rest.split_at(drawn.len() - uncut.carriers.len());
    arranged.clear();
    [outer, inner, added].into_iter().for_each(|part| arranged.extend(part));
}
