//! The embedded browser client.

use axum::http::{Method, StatusCode, Uri, header};
use axum::response::IntoResponse;

use super::problem::Problem;

pub async fn serve(method: Method, uri: Uri) -> Result<impl IntoResponse, Problem> {
    let path = match uri.path().trim_start_matches('/') {
        "" => "index.html",
        "case" => "case.html",
        "course" => "course.html",
        path => path,
    };
    let missing =
        || Problem::new(StatusCode::NOT_FOUND, format!("there is nothing at {}", uri.path()));
    let asset = palpa_client_web::asset(path).ok_or_else(missing)?;
    if method != Method::GET && method != Method::HEAD {
        return Err(Problem::method_not_allowed());
    }
    let is_named_after_content = path.starts_with("assets/");
    let caching = if is_named_after_content { "max-age=31536000, immutable" } else { "no-cache" };
    Ok((
        [(header::CONTENT_TYPE, asset.content_type), (header::CACHE_CONTROL, caching)],
        asset.bytes,
    ))
}
