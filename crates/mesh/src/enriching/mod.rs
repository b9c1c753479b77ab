//! Adds rods, shells and finer tets to a body.

mod drawing;
mod smearing;

use std::collections::BTreeSet;

use crate::indexing::compact;
use crate::inner::Patch;
use crate::{Body, Enrichment, Form, Lame, Locator, Material, TetMesh, Tissue, Vec3};

/// Of all enrichments together.
pub const MAX_ENRICHED_NODES: usize = 100_000;
/// A node may lie so many elements outside the mesh, which only approximates the organ.
const REACH_ELEMENTS: f64 = 2.0;
/// The width of a Voronoi region, in the body's elements.
const THIN_SPACING: f64 = 3.0;
const SOLID_SPACING: f64 = 2.0;
const SEGMENTS_IN_REGION: f64 = 4.0;
/// The share of the energy that finer tets have at their rim and in their core. Neither side ever
/// has all of it, as the other would then hold nothing in place.
const BLEND: [f64; 2] = [0.15, 0.85];
/// That share rises over so much of their radius.
const BLEND_WIDTH: f64 = 0.4;

/// Why a rod, a shell or finer tets cannot be added.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum EnrichmentError {
    /// This point, in metres, is not in the body.
    #[error("its point {0:.4?} m is outside the body: check its place and its units")]
    Outside([f64; 3]),
    /// There would be more than [`MAX_ENRICHED_NODES`].
    #[error("rods, shells and finer tets may have {MAX_ENRICHED_NODES} nodes in all")]
    TooManyNodes,
    /// All the points of a rod are in one place.
    #[error("a rod has no length")]
    NoLength,
    /// All the triangles of a shell are degenerate.
    #[error("no triangle of it has any area")]
    NoArea,
    /// The place that is to be finer holds no free tet.
    #[error("it holds the middle of no tet that can move: check its centre and its radius")]
    NoTets,
}

impl Body {
    /// Adds a round rod along each polyline, whose points are in metres and in the body.
    pub fn add_rods(
        &mut self,
        tissue: Tissue,
        lines: &[Vec<Vec3>],
        radius_m: f64,
    ) -> Result<(), EnrichmentError> {
        let spacing_m = THIN_SPACING * self.mesh.element_size();
        let (mut nodes, mut segments, mut drawing) =
            (Vec::new(), Vec::new(), drawing::Drawing::default());
        self.check_inside(lines.iter().flatten())?;
        for line in lines {
            let (first, points) =
                (nodes.len() as u32, evenly(line, spacing_m / SEGMENTS_IN_REGION)?);
            drawing.add_tube(&points, first, radius_m);
            nodes.extend(points);
            segments.extend((first + 1..nodes.len() as u32).map(|node| [node - 1, node]));
            self.check_room(nodes.len())?;
        }
        self.enrich(tissue, nodes, Form::Rods { radius_m, segments }, spacing_m, drawing)
    }

    /// With no surface, the shell wraps the body's boundary. It is thinned to `most_nodes`.
    pub fn add_shell(
        &mut self,
        tissue: Tissue,
        surface: Option<(Vec<Vec3>, Vec<[u32; 3]>)>,
        thickness_m: f64,
        most_nodes: usize,
    ) -> Result<(), EnrichmentError> {
        let (is_wrapping, element_m) = (surface.is_none(), self.mesh.element_size());
        let (points, triangles) = surface.unwrap_or_else(|| {
            let outer = &self.surface.carriers[..self.surface.outer_vertices];
            let points = outer.iter().map(|point| point.interpolate(&self.mesh.nodes)).collect();
            (points, self.surface.triangles[..self.surface.outer_triangles].to_vec())
        });
        let mut patch = Patch { points, tissues: vec![0; triangles.len()], triangles };
        let points = patch.points.clone();
        patch.retain(|triangle| {
            let [a, b, c] = triangle.map(|vertex| points[vertex as usize]);
            (b - a).cross(&(c - a)).norm() > 1e-6 * (b - a).norm() * (c - a).norm()
        });
        patch.decimate(most_nodes);
        if patch.triangles.is_empty() {
            return Err(EnrichmentError::NoArea);
        }
        let width_m = (patch.area() / patch.points.len() as f64).sqrt();
        let spacing_m = THIN_SPACING * width_m.max(element_m);
        let drawing = drawing::Drawing::of_sheet(&patch, if is_wrapping { element_m } else { 0.0 });
        let form = Form::Shell { thickness_m, triangles: patch.triangles };
        self.enrich(tissue, patch.points, form, spacing_m, drawing)
    }

    /// Splits the tets in a ball into eight, but for those that are split already.
    pub fn add_finer_tets(
        &mut self,
        mut tissue: Tissue,
        has_own_material: bool,
        (centre, radius_m): (Vec3, f64),
    ) -> Result<(), EnrichmentError> {
        let taken: BTreeSet<u32> = self.replaced_tets().map(|(tet, _)| tet).collect();
        let parent = |tet: u32| {
            let depth = 1.0 - self.mesh.centroid(tet as usize).metric_distance(&centre) / radius_m;
            let rise = (depth / BLEND_WIDTH).min(1.0);
            let share = BLEND[0] + (BLEND[1] - BLEND[0]) * rise * rise * (3.0 - 2.0 * rise);
            (depth > 0.0 && !taken.contains(&tet)).then_some((tet, share))
        };
        let parents: Vec<(u32, f64)> = self.moving_tets().into_iter().filter_map(parent).collect();
        let &(first, _) = parents.first().ok_or(EnrichmentError::NoTets)?;
        if !has_own_material {
            let Tissue { young_pa, poisson, density_kg_m3, .. } = *self.tissue_of(first as usize);
            tissue = Tissue { young_pa, poisson, density_kg_m3, ..tissue };
        }
        self.check_room(parents.len())?;
        let mut tets: Vec<[u32; 4]> =
            parents.iter().map(|&(tet, _)| self.mesh.tets[tet as usize]).collect();
        let nodes = compact(&self.mesh.nodes, &mut tets);
        let (finer, _) = TetMesh { nodes, tets }.subdivided();
        let drawing = drawing::Drawing::of_solid(&finer);
        let form = Form::Tets { tets: finer.tets, parents, has_own_material };
        self.enrich(tissue, finer.nodes, form, SOLID_SPACING * self.mesh.element_size(), drawing)
    }

    /// The tets that finer ones stand in for, each with the share of it that they take.
    pub fn replaced_tets(&self) -> impl Iterator<Item = (u32, f64)> {
        self.enrichments
            .iter()
            .flat_map(|enrichment| match &enrichment.form {
                Form::Tets { parents, .. } => &parents[..],
                _ => &[],
            })
            .copied()
    }

    /// Of the finer tets in one of their parents.
    pub fn finer_material(&self, enrichment: &Enrichment, parent: u32) -> Material {
        if let Form::Tets { has_own_material: false, .. } = enrichment.form {
            return self.material_of(parent as usize);
        }
        Material::from(&self.tissues[usize::from(enrichment.tissue)])
    }

    fn check_room(&self, more: usize) -> Result<(), EnrichmentError> {
        let used: usize = self.enrichments.iter().map(|enrichment| enrichment.nodes.len()).sum();
        if used + more > MAX_ENRICHED_NODES { Err(EnrichmentError::TooManyNodes) } else { Ok(()) }
    }

    fn check_inside<'a>(
        &self,
        points: impl IntoIterator<Item = &'a Vec3>,
    ) -> Result<(), EnrichmentError> {
        let (locator, reach_m) =
            (Locator::new(&self.mesh), REACH_ELEMENTS * self.mesh.element_size());
        let stray = points
            .into_iter()
            .find(|&&point| locator.nearest(&self.mesh, point, reach_m).is_none());
        stray.map_or(Ok(()), |&point| Err(EnrichmentError::Outside(point.into())))
    }

    fn enrich(
        &mut self,
        tissue: Tissue,
        nodes: Vec<Vec3>,
        form: Form,
        spacing_m: f64,
        drawing: drawing::Drawing,
    ) -> Result<(), EnrichmentError> {
        self.check_room(nodes.len())?;
        self.check_inside(&nodes)?;
        let index = self.tissues.len() as u16;
        self.tissues.push(tissue);
        let drawn = drawing.add_to(self, index);
        self.enrichments.push(Enrichment { tissue: index, nodes, form, spacing_m, drawn });
        Ok(())
    }
}

impl Lame {
    /// The pair of a thin sheet, which is free to grow thinner.
    pub fn in_plane(self) -> Self {
        Self { lambda: 2.0 * self.mu * self.lambda / (self.lambda + 2.0 * self.mu), ..self }
    }
}

/// Points along a line, at even steps of at most about `step_m`.
fn evenly(line: &[Vec3], step_m: f64) -> Result<Vec<Vec3>, EnrichmentError> {
    let mut lengths = vec![0.0];
    line.windows(2)
        .for_each(|pair| lengths.push(lengths[lengths.len() - 1] + (pair[1] - pair[0]).norm()));
    let length_m = lengths[lengths.len() - 1];
    if length_m < 0.01 * step_m {
        return Err(EnrichmentError::NoLength);
    }
    let steps = ((length_m / step_m).round() as usize).max(3);
    if steps > MAX_ENRICHED_NODES {
        return Err(EnrichmentError::TooManyNodes);
    }
    let point = |step: usize| {
        let along = length_m * step as f64 / steps as f64;
        let end = lengths.partition_point(|&length| length < along).clamp(1, line.len() - 1);
        let share =
            (along - lengths[end - 1]) / (lengths[end] - lengths[end - 1]).max(f64::MIN_POSITIVE);
        line[end - 1].lerp(&line[end], share.min(1.0))
    };
    let mut points: Vec<Vec3> = (0..=steps).map(point).collect();
    // A line that turns straight back may pass one place twice.
    points.dedup_by(|a, b| a.metric_distance(b) < 1e-3 * step_m);
    if points.len() < 2 { Err(EnrichmentError::NoLength) } else { Ok(points) }
}
