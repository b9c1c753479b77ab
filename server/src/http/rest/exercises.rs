use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use serde::{Deserialize, Serialize};
use tokio::task::block_in_place;
use utoipa::ToSchema;

use super::{Id, JsonBody};
use crate::demonstration::Script;
use crate::http::problem::Problem;
use crate::hub::Hub;
use crate::limits;
use crate::training::{LibraryError, Listing};

#[derive(Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ExerciseFile {
    /// In TOML.
    text: String,
}

impl From<LibraryError> for Problem {
    fn from(error: LibraryError) -> Self {
        let status = match error {
            LibraryError::Missing(_) => StatusCode::NOT_FOUND,
            LibraryError::Invalid(..) => StatusCode::UNPROCESSABLE_ENTITY,
        };
        Self::new(status, error.to_string())
    }
}

/// List the exercises for a session's model
#[utoipa::path(get, path = "/api/v1/sessions/{id}/exercises", params(("id" = String, Path)), responses((status = OK, body = [Listing])))]
pub async fn list_exercises(
    State(hub): State<Arc<Hub>>,
    id: Id,
) -> Result<Json<Vec<Listing>>, Problem> {
    let session = hub.directory.find(&id?).await?;
    let library = hub.node.trainer.library().await?;
    let mut listings = block_in_place(|| library.list(&session.model.model));
    for listing in &mut listings {
        if let Some(script) = Script::of(&listing.id) {
            (listing.demonstration, listing.mistakes) = (true, script.all_mistakes().collect());
        }
    }
    Ok(Json(listings))
}

/// Read an exercise's file
#[utoipa::path(get, path = "/api/v1/exercises/{id}", params(("id" = String, Path)), responses((status = OK, body = ExerciseFile)))]
pub async fn get_exercise(
    State(hub): State<Arc<Hub>>,
    id: Id,
) -> Result<Json<ExerciseFile>, Problem> {
    Ok(Json(ExerciseFile { text: hub.node.trainer.library().await?.text(&id?)?.to_owned() }))
}

/// Check and save an exercise's file
#[utoipa::path(put, path = "/api/v1/exercises/{id}", params(("id" = String, Path)), request_body = ExerciseFile, responses((status = NO_CONTENT)))]
pub async fn put_exercise(
    State(hub): State<Arc<Hub>>,
    id: Id,
    JsonBody(file): JsonBody<ExerciseFile, { 2 * limits::EXERCISE_BYTES }>,
) -> Result<StatusCode, Problem> {
    let (id, text) = (id?.0, file.text.trim_start_matches('\u{feff}'));
    hub.node.trainer.library().await?.check(&id, text)?;
    hub.node.catalogue.store()?.save_exercise(&id, text).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// Delete an exercise's file; a built-in one of its id comes back
#[utoipa::path(delete, path = "/api/v1/exercises/{id}", params(("id" = String, Path)), responses((status = NO_CONTENT)))]
pub async fn delete_exercise(State(hub): State<Arc<Hub>>, id: Id) -> Result<StatusCode, Problem> {
    let id = id?.0;
    let was_stored = hub.node.catalogue.store()?.delete_exercise(&id).await?;
    was_stored.then_some(StatusCode::NO_CONTENT).ok_or(LibraryError::Missing(id).into())
}
