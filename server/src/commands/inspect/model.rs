use std::fmt::{self, Display, Formatter};

use palpa_mesh::{Scan, ScanKind};
use serde::Serialize;

use super::triple;
use crate::building::{AccuracyReport, tissue_names};
use crate::case_file::CaseFile;

#[derive(Serialize)]
#[serde(tag = "kind", rename = "model")]
pub struct ModelReport {
    name: String,
    format_version: u32,
    method: String,
    law: &'static str,
    integrator: &'static str,
    accuracy: AccuracyReport,
    unknowns: usize,
    cells: usize,
    nodes: usize,
    fixed_nodes: usize,
    tets: usize,
    surface_vertices: usize,
    bounds_m: [[f64; 3]; 2],
    tissues: Vec<String>,
    /// One for each of `tissues`.
    retardations_s: Vec<f64>,
    /// Those of `tissues` of which it has nothing.
    absent_tissues: Vec<String>,
    /// The ids that its scene picked.
    exercises: Vec<String>,
    tool_force_cap_n: f64,
    images: Vec<KeptImage>,
    #[serde(skip_serializing_if = "Option::is_none")]
    case: Option<CaseReport>,
}

/// What a case holds beside its model.
#[derive(Serialize)]
struct CaseReport {
    format_version: u32,
    exercises: Vec<String>,
    has_scene: bool,
    has_form: bool,
}

#[derive(Serialize)]
struct KeptImage {
    kind: &'static str,
    dims: [usize; 3],
}

impl ModelReport {
    pub fn of(CaseFile { model, model_format, format, papers }: &CaseFile) -> Self {
        let (body, bounds) = (model.body(), model.body().mesh.bounds());
        Self {
            name: body.name.clone(),
            format_version: *model_format,
            method: model.method.clone(),
            law: model.reduction().law.name(),
            integrator: model.integrator.name(),
            accuracy: model.into(),
            unknowns: model.unknowns(),
            cells: model.cells().len(),
            nodes: body.mesh.nodes.len(),
            fixed_nodes: body.fixed.iter().filter(|&&fixed| fixed).count(),
            tets: body.mesh.tets.len(),
            surface_vertices: body.surface.carriers.len(),
            bounds_m: [bounds.min.into(), bounds.max.into()],
            tissues: body.tissues.iter().map(|tissue| tissue.name.clone()).collect(),
            retardations_s: (0..body.tissues.len())
                .map(|tissue| model.settings.retardation_s(tissue))
                .collect(),
            absent_tissues: tissue_names(model, false),
            exercises: model.settings.exercises.clone(),
            tool_force_cap_n: model.settings.tool_force_cap_n,
            images: body.scans.iter().map(|scan| KeptImage::of(scan)).collect(),
            case: format.map(|format_version| CaseReport {
                format_version,
                exercises: papers.exercises.iter().map(|(id, _)| id.clone()).collect(),
                has_scene: papers.source.scene.is_some(),
                has_form: papers.source.form.is_some(),
            }),
        }
    }
}

impl KeptImage {
    fn of(scan: &Scan) -> Self {
        let kind = match scan.kind {
            ScanKind::Measured => "scan",
            ScanKind::Synthetic => "synthetic scan",
            ScanKind::Labels => "labels",
        };
        Self { kind, dims: scan.grid.dims }
    }
}

impl Display for ModelReport {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let Self { name, format_version, unknowns, cells, nodes, fixed_nodes, tets, .. } = self;
        writeln!(f, "A model of {name:?}, in format {format_version}")?;
        if let Some(CaseReport { format_version, exercises, has_scene, .. }) = &self.case {
            let scene = if *has_scene { "its scene" } else { "no scene" };
            writeln!(
                f,
                "case     of format {format_version}, with {scene} and the exercises {exercises:?}"
            )?;
        }
        writeln!(f, "coarse   {unknowns} unknowns in {cells} cells")?;
        writeln!(f, "method   {}, {}, stepped by {}", self.method, self.law, self.integrator)?;
        writeln!(f, "accuracy {}", self.accuracy.summary)?;
        self.accuracy.warning.iter().try_for_each(|warning| writeln!(f, "warning  {warning}"))?;
        writeln!(f, "fine     {tets} tets and {nodes} nodes, of which {fixed_nodes} are fixed")?;
        writeln!(f, "surface  {} vertices", self.surface_vertices)?;
        writeln!(f, "bounds   {} to {} m", triple(self.bounds_m[0]), triple(self.bounds_m[1]))?;
        for KeptImage { kind, dims: [x, y, z] } in &self.images {
            writeln!(f, "image    {kind}, {x} x {y} x {z}")?;
        }
        writeln!(f, "tools    push with at most {} N", self.tool_force_cap_n)?;
        writeln!(f, "tissues  {:?}", self.tissues)?;
        for (heading, names) in [("lacks", &self.absent_tissues), ("picks", &self.exercises)] {
            if !names.is_empty() {
                writeln!(f, "{heading}    {names:?}")?;
            }
        }
        writeln!(f, "damping  retardation times of {:?} s", self.retardations_s)
    }
}
