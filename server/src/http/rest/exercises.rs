use std::sync::Arc;

use axum::extract::State;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::IntoResponse;
use axum::{Extension, Json};
use serde::{Deserialize, Serialize};
use tokio::sync::Mutex;
use tokio::task::block_in_place;
use utoipa::{IntoParams, ToSchema};

use super::{Asked, Id, JsonBody};
use crate::access::{Grant, rules};
use crate::demonstration::Script;
use crate::http::problem::Problem;
use crate::hub::Hub;
use crate::limits;
use crate::training::{Library, LibraryError, Listing, Shelved, Subject, check_fit, problem_in};

#[derive(Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ExerciseFile {
    /// In TOML.
    text: String,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Scrutiny {
    /// A session's id. The file is refused if it cannot be done on that model, or names one that the server lacks.
    check_in: Option<String>,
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

/// List all exercises, whatever model they are for
#[utoipa::path(get, path = "/api/v1/exercises", responses((status = OK, body = [Shelved])))]
pub async fn list_all_exercises(
    State(hub): State<Arc<Hub>>,
) -> Result<Json<Vec<Shelved>>, Problem> {
    let (library, models) =
        (hub.node.trainer.library().await?, hub.node.catalogue.names_and_picks().await?);
    Ok(Json(block_in_place(|| library.shelf(&models))))
}

/// List the exercises for a session's model
#[utoipa::path(get, path = "/api/v1/sessions/{id}/exercises", params(("id" = String, Path)), responses((status = OK, body = [Listing])))]
pub async fn list_exercises(
    State(hub): State<Arc<Hub>>,
    Extension(grant): Extension<Grant>,
    id: Id,
) -> Result<Json<Vec<Listing>>, Problem> {
    let session = hub.directory.find(&id?).await?;
    let library = hub.node.trainer.library().await?;
    let (subject, sees_all) = (Subject::of(&session.model), rules::sees_all_tissue(grant.role));
    let mut listings = block_in_place(|| library.list(&subject));
    block_in_place(|| {
        for listing in listings.iter_mut().filter(|listing| listing.problem.is_none()) {
            let id = &listing.id;
            if subject.has_picked(id) || sees_all && library.is_stored(id) {
                listing.problem = problem_in(&library, id, &session).map(|error| error.to_string());
            }
            if listing.problem.is_none()
                && let Some(script) = Script::of(id, &library, &subject)
            {
                (listing.demonstration, listing.mistakes) = (true, script.all_mistakes().collect());
            }
        }
    });
    // A fault may quote a file, and so its answer.
    if !sees_all {
        listings.retain(|listing| listing.problem.is_none());
        return Ok(Json(listings));
    }
    let models = hub.node.catalogue.names_and_picks().await?;
    block_in_place(|| {
        // One for a model that nobody has would else be listed nowhere.
        for entry in library.shelf(&models) {
            if entry.problem.is_some() && listings.iter().all(|listing| listing.id != entry.id) {
                listings.push(Listing::faulty(entry));
            }
        }
    });
    Ok(Json(listings))
}

/// Read an exercise's file. Its `ETag` is for the `If-Match` of a change
#[utoipa::path(get, path = "/api/v1/exercises/{id}", params(("id" = String, Path)), responses((status = OK, body = ExerciseFile)))]
pub async fn get_exercise(
    State(hub): State<Arc<Hub>>,
    id: Id,
) -> Result<impl IntoResponse, Problem> {
    let text = hub.node.trainer.library().await?.text(&id?)?.to_owned();
    Ok(([(header::ETAG, tag(&text))], Json(ExerciseFile { text })))
}

/// Check and save an exercise's file. With `If-None-Match: *`, it replaces no other
#[utoipa::path(put, path = "/api/v1/exercises/{id}", params(("id" = String, Path), Scrutiny), request_body = ExerciseFile, responses((status = NO_CONTENT)))]
pub async fn put_exercise(
    State(hub): State<Arc<Hub>>,
    id: Id,
    scrutiny: Asked<Scrutiny>,
    headers: HeaderMap,
    JsonBody(file): JsonBody<ExerciseFile, { 2 * limits::EXERCISE_BYTES }>,
) -> Result<StatusCode, Problem> {
    static TURN: Mutex<()> = Mutex::const_new(());
    let (id, text) = (id?.0, file.text.trim_start_matches('\u{feff}'));
    let _turn = TURN.lock().await;
    let library = hub.node.trainer.library().await?;
    library.check(&id, text)?;
    check_conditions(&library, &id, &headers)?;
    if let Some(session_id) = scrutiny?.0.check_in {
        let (library, model) =
            (library.with(&id, text), hub.directory.find(&session_id).await?.model.clone());
        let (entry, (models, _)) =
            (library.describe(&id), hub.node.catalogue.names_and_picks().await?);
        let fit = match library.is_offered(&id, &Subject::of(&model)) {
            true => block_in_place(|| check_fit(&library, &id, model)),
            false => entry.check_model(&models),
        };
        fit.map_err(|error| Problem::conflict(error.to_string()))?;
    }
    hub.node.catalogue.store()?.save_exercise(&id, text).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// Delete an exercise's file; a built-in one of its id comes back
#[utoipa::path(delete, path = "/api/v1/exercises/{id}", params(("id" = String, Path)), responses((status = NO_CONTENT)))]
pub async fn delete_exercise(State(hub): State<Arc<Hub>>, id: Id) -> Result<StatusCode, Problem> {
    let (store, id) = (hub.node.catalogue.store()?, id?.0);
    let entry = hub.node.trainer.library().await?.describe(&id);
    if entry.stored && !entry.built_in {
        super::courses::check_unassigned(store, |assignment| assignment.terms.exercise_id == id)
            .await?;
    }
    let was_stored = store.delete_exercise(&id).await?;
    was_stored.then_some(StatusCode::NO_CONTENT).ok_or(LibraryError::Missing(id).into())
}

fn check_conditions(library: &Library, id: &str, headers: &HeaderMap) -> Result<(), Problem> {
    let present = library.text(id).ok().map(tag);
    let names_it =
        |name| {
            let tags = headers.get(name)?.to_str().unwrap_or_default().split(',');
            // A proxy that compresses makes a tag weak.
            let mut tags = tags.map(|tag| tag.trim().trim_start_matches("W/"));
            Some(tags.any(|tag| {
                tag == "*" && library.has_one_like(id) || Some(tag) == present.as_deref()
            }))
        };
    let refuse = |detail| Err(Problem::new(StatusCode::PRECONDITION_FAILED, detail));
    match (names_it(header::IF_NONE_MATCH), names_it(header::IF_MATCH)) {
        (Some(true), _) => {
            refuse(format!("there is an exercise {id:?} already: give this one another id"))
        }
        (_, Some(false)) => refuse(format!(
            "the exercise {id:?} has been changed since you opened it: give yours another id, or open it again"
        )),
        _ => Ok(()),
    }
}

fn tag(text: &str) -> String {
    format!("\"{:08x}\"", crc32fast::hash(text.as_bytes()))
}
