use std::sync::Arc;

use axum::extract::State;
use axum::http::header;
use axum::response::IntoResponse;
use palpa_fem::DisjointSets;
use palpa_formats::Array;
use palpa_mesh::{Body, TetMesh, Vec3};

use super::models::File;
use super::{Id, begin_export};
use crate::http::problem::Problem;
use crate::hub::Hub;
use crate::{scans, stress};

/// Download the fine mesh at rest, with its present displacements, strains and stresses, as VTU
#[utoipa::path(get, path = "/api/v1/sessions/{id}/mesh", params(("id" = String, Path)), responses((status = OK, body = File, content_type = "application/octet-stream")))]
pub async fn export_mesh(
    State(hub): State<Arc<Hub>>,
    id: Id,
) -> Result<impl IntoResponse, Problem> {
    let session = hub.directory.find(&id?).await?;
    let model = session.model.clone();
    let (turn, moved) = begin_export(&hub, session).await?;
    let bytes = scans::in_background(move || {
        let _turn = turn;
        encode(&model.body().smeared(), &moved)
    });
    let headers = [
        (header::CONTENT_TYPE, "application/octet-stream"),
        (header::CONTENT_DISPOSITION, "attachment; filename=\"mesh.vtu\""),
    ];
    Ok((headers, bytes.await))
}

fn encode(body: &Body, moved: &[Vec3]) -> Vec<u8> {
    let (strains, stresses) = stress::strains_and_stresses(body, moved);
    let moduli = (0..body.mesh.tets.len()).map(|tet| body.material_of(tet).lame().young_pa());
    let points =
        [Array { name: "displacement_m", values: moved.iter().flatten().copied().collect() }];
    let cells = [
        Array { name: "young_pa", values: moduli.collect() },
        Array { name: "tissue", values: body.tet_tissues.iter().map(|&at| at.into()).collect() },
        Array { name: "piece", values: pieces(&body.mesh) },
        Array { name: "strain", values: strains },
        Array { name: "stress_pa", values: stresses },
    ];
    palpa_formats::encode_vtu(&body.mesh, &points, &cells)
}

/// For each tet, the number of its connected piece. They count from 0, in the order of the tets.
fn pieces(mesh: &TetMesh) -> Vec<f64> {
    let mut sets = DisjointSets::new(mesh.nodes.len());
    for [first, others @ ..] in &mesh.tets {
        others.iter().for_each(|&other| _ = sets.join(*first, other));
    }
    let mut numbers = std::collections::HashMap::new();
    let number = |tet: &[u32; 4]| {
        let next = numbers.len() as f64;
        *numbers.entry(sets.root(tet[0])).or_insert(next)
    };
    mesh.tets.iter().map(number).collect()
}
