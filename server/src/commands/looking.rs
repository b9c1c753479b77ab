//! The tasks in which a child only looks at the files in its working folder.

use std::{fs, io};

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use palpa_formats::Access;
use palpa_scene::{Case, Draft, Loaded, SceneError, Shape};

use crate::catalogue::jobs::casework::{CaseCheck, CheckWish, Layout, LayoutWish, PartShape};
use crate::palpation;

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

pub fn check(CheckWish { case, palpate }: CheckWish) -> Result<CaseCheck, SceneError> {
    let Loaded { body, settings, .. } = case.load(&Access::within("."))?;
    let is_tumour = |&tissue: &u16| {
        Case::is_tumour(&body.tissues[usize::from(tissue)].name)
            && body.tet_tissues.contains(&tissue)
    };
    let tumours =
        Vec::from_iter((0..body.tissues.len() as u16).filter(is_tumour).take(MOST_PALPATED));
    let (tets, has_tumour) = (body.mesh.tets.len(), !tumours.is_empty());
    let tumours = palpation::palpate(body, &settings, if palpate { &tumours } else { &[] })
        .map_err(|error| SceneError::Unfit(error.to_string()))?;
    Ok(CaseCheck { tets, warnings: Vec::new(), has_tumour, tumours })
}

fn encode(shape: &Shape) -> PartShape {
    let points = shape.points_m.iter().flatten().flat_map(|&metres| (metres as f32).to_le_bytes());
    let triangles = shape.triangles.as_flattened().iter().flat_map(|point| point.to_le_bytes());
    PartShape {
        points_m: BASE64_STANDARD.encode(Vec::from_iter(points)),
        triangles: BASE64_STANDARD.encode(Vec::from_iter(triangles)),
    }
}
