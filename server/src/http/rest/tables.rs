//! Lists that can be had as JSON or as CSV.

use axum::response::{IntoResponse, Response};
use serde::Deserialize;
use utoipa::ToSchema;

use super::downloads::attachment;

#[derive(Clone, Copy, Default, PartialEq, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Format {
    #[default]
    Json,
    Csv,
}

pub fn csv_file(name: &str, body: impl IntoResponse) -> Response {
    (attachment("text/csv; charset=utf-8", name, ".csv"), body).into_response()
}
