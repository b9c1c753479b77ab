//! The tasks in which a child only looks at the files in its working folder.

use std::{fs, io};

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use palpa_formats::Access;
use palpa_scene::{Case, Draft, SceneError, Shape};

use crate::catalogue::jobs::casework::{CaseCheck, Layout, LayoutWish, Palpation, PartShape};

/// Each takes a few seconds.
const MOST_PALPATED: usize = 8;

pub fn survey(units: Option<&str>) -> Result<Draft, SceneError> {
    let names =
        || fs::read_dir(".")?.map(|entry| Ok(entry?.file_name())).collect::<io::Result<Vec<_>>>();
    // A folder's strange files are passed over, but one that is named gets its reader's verdict.
    let paths = names().ok().filter(|names| names.len() == 1).unwrap_or(vec![".".into()]);
    Draft::survey(&paths, units, &Access::within("."))
}

pub fn lay_out(LayoutWish { case, units, organ }: LayoutWish) -> Result<Layout, SceneError> {
    let mut case =
        case.map_or_else(|| survey(units.as_deref()).map(|draft| Box::new(draft.into())), Ok)?;
    let shapes = match case.lacks_units() {
        true => Vec::new(),
        false => case.lay_out(organ.as_deref(), &Access::within("."))?,
    };
    let shapes = shapes.iter().map(encode).collect();
    Ok(Layout { organs: case.organs(), meshed: case.is_meshed(), case, shapes })
}

pub fn check(case: &Case) -> Result<CaseCheck, SceneError> {
    let body = case.load(&Access::within("."))?.body;
    let named = (0..).zip(&body.tissues).filter(|(_, tissue)| Case::is_tumour(&tissue.name));
    let tumours = named.take(MOST_PALPATED).filter_map(|(number, tissue)| {
        let Some(felt) = palpa_accuracy::palpate(&body, number) else {
            if body.tet_tissues.contains(&number) {
                tracing::warn!("the probe could not be tried over {:?}", tissue.name);
            }
            return None;
        };
        let (cover_m, over_n, without_n) = (felt.cover_m, felt.over_n, felt.without_n);
        Some(Palpation { name: tissue.name.clone(), cover_m, over_n, without_n })
    });
    Ok(CaseCheck { tets: body.mesh.tets.len(), warnings: Vec::new(), tumours: tumours.collect() })
}

fn encode(shape: &Shape) -> PartShape {
    let points = shape.points_m.iter().flatten().flat_map(|&metres| (metres as f32).to_le_bytes());
    let triangles = shape.triangles.as_flattened().iter().flat_map(|point| point.to_le_bytes());
    PartShape {
        points_m: BASE64_STANDARD.encode(Vec::from_iter(points)),
        triangles: BASE64_STANDARD.encode(Vec::from_iter(triangles)),
    }
}
