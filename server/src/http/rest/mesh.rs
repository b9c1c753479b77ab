use std::sync::Arc;

use axum::extract::State;
use axum::response::IntoResponse;

use super::downloads::{BYTES, attachment};
use super::models::File;
use super::{Id, export};
use crate::http::problem::Problem;
use crate::hub::Hub;

/// Download the fine mesh at rest, with its present displacements, strains and stresses, as VTU
#[utoipa::path(get, path = "/api/v1/sessions/{id}/mesh", params(("id" = String, Path)), responses((status = OK, body = File, content_type = "application/octet-stream")))]
pub async fn export_mesh(
    State(hub): State<Arc<Hub>>,
    id: Id,
) -> Result<impl IntoResponse, Problem> {
    let session = hub.directory.find(&id?).await?;
    let (_, bytes) = export(&hub, session.mesh_file()).await?;
    Ok((attachment(BYTES, "mesh", ".vtu"), bytes))
}
