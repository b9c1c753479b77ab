use std::sync::Arc;

use axum::Extension;
use axum::extract::rejection::QueryRejection;
use axum::extract::{Query, State};
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use palpa_formats::{Picture, PictureFormat};
use palpa_scan::Warp;
use serde::Deserialize;
use utoipa::{IntoParams, ToSchema};

use super::downloads::{BYTES, attachment};
use super::models::File;
use super::{Id, export};
use crate::access::Grant;
use crate::http::problem::Problem;
use crate::hub::Hub;
use crate::scans;

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct Export {
    #[param(inline)]
    content: Option<Content>,
    #[param(inline)]
    format: Option<Format>,
}

#[derive(Clone, Copy, PartialEq, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
enum Content {
    Scan,
    Labels,
    Field,
}

#[derive(Clone, Copy, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
enum Format {
    Nifti,
    Nrrd,
}

/// Download the scan as it is deformed now, or its labels, or ITK's displacement field
#[utoipa::path(get, path = "/api/v1/sessions/{id}/scan", params(("id" = String, Path), Export), responses((status = OK, body = File, content_type = "application/octet-stream")))]
pub async fn export_scan(
    State(hub): State<Arc<Hub>>,
    id: Id,
    asked: Result<Query<Export>, QueryRejection>,
) -> Result<impl IntoResponse, Problem> {
    let (session, Export { content, format }) = (hub.directory.find(&id?).await?, asked?.0);
    let (model, content) = (session.model.clone(), content.unwrap_or(Content::Scan));
    let scan = scans::choose(model.body(), content == Content::Labels)?.clone();
    let format = match format {
        None | Some(Format::Nifti) => PictureFormat::PackedNifti,
        Some(Format::Nrrd) => PictureFormat::Nrrd,
    };
    let (turn, (mesh, moved)) = export(&hub, session.deformed_mesh()).await?;
    let bytes = scans::in_background(move || {
        let (_turn, mut bytes) = (turn, Vec::new());
        let warp = Warp::new(&scan, &mesh, &moved);
        let written = match content {
            Content::Field => {
                Picture::Field(&scan.grid, &warp.field_mm()).encode(format, &mut bytes)
            }
            _ => Picture::Scan(&warp.image()).encode(format, &mut bytes),
        };
        written.expect("memory takes it");
        bytes
    })
    .await;
    let name = match content {
        Content::Scan => "scan",
        Content::Labels => "labels",
        Content::Field => "field",
    };
    Ok((attachment(BYTES, name, format.extension()), bytes))
}

/// Give the scan at rest and the fine mesh, as a `palpa.v1.ScanView`
#[utoipa::path(get, path = "/api/v1/sessions/{id}/scan/view", params(("id" = String, Path)), responses((status = OK, body = File, content_type = "application/x-protobuf")))]
pub async fn get_scan_view(
    State(hub): State<Arc<Hub>>,
    Extension(grant): Extension<Grant>,
    id: Id,
) -> Result<impl IntoResponse, Problem> {
    let session = hub.directory.find(&id?).await?;
    scans::choose(session.model.body(), false)?;
    if !session.shows_scan_to(grant.role) {
        return Err(Problem::forbidden(scans::CONCEALED.to_owned()));
    }
    let model = session.model.clone();
    let view = super::to_the_end(async move { model.scan_view().await }).await?;
    Ok((
        [(header::CONTENT_TYPE, "application/x-protobuf"), (header::CONTENT_ENCODING, "gzip")],
        view,
    ))
}

impl From<scans::Missing> for Problem {
    fn from(error: scans::Missing) -> Self {
        Self::new(StatusCode::NOT_FOUND, error.to_string())
    }
}
