use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use axum::response::IntoResponse;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::{Asked, Id, download, to_the_end};
use crate::catalogue::Entry;
use crate::http::problem::{PROBLEM_JSON, Problem};
use crate::hub::Hub;
use crate::store::{Assignment, Summary};

const FILE_NAME_CHARACTERS: usize = 64;

#[derive(Serialize, ToSchema)]
pub struct Model {
    id: String,
    #[serde(flatten)]
    summary: Summary,
    /// Whether a job built it. The others were given at the server's start, and cannot be deleted.
    stored: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    created_unix_ms: Option<i64>,
}

#[derive(Serialize, ToSchema)]
#[schema(value_type = String, format = Binary)]
pub struct File(());

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct Deletion {
    /// End the model's sessions, instead of refusing while it has any.
    #[serde(default)]
    end_sessions: bool,
}

impl From<Entry> for Model {
    fn from(entry: Entry) -> Self {
        let (id, summary, created_unix_ms) = match entry {
            Entry::Given(given) => (given.served.id.clone(), (&*given.served.model).into(), None),
            Entry::Stored(stored) => (stored.id, stored.summary, Some(stored.created_ms)),
        };
        Self { id, summary, stored: created_unix_ms.is_some(), created_unix_ms }
    }
}

/// List the models: the given ones, then the stored ones from the oldest
#[utoipa::path(get, path = "/api/v1/models", responses((status = OK, body = [Model])))]
pub async fn list_models(State(hub): State<Arc<Hub>>) -> Result<Json<Vec<Model>>, Problem> {
    Ok(Json(hub.node.catalogue.list().await?.into_iter().map(Model::from).collect()))
}

/// Describe a model
#[utoipa::path(
    get,
    path = "/api/v1/models/{id}",
    params(("id" = String, Path)),
    responses((status = OK, body = Model), (status = NOT_FOUND, body = Problem, content_type = PROBLEM_JSON)),
)]
pub async fn get_model(State(hub): State<Arc<Hub>>, id: Id) -> Result<Json<Model>, Problem> {
    Ok(Json(hub.node.catalogue.find(&id?).await?.into()))
}

/// Download a model's file
#[utoipa::path(
    get,
    path = "/api/v1/models/{id}/file",
    params(("id" = String, Path)),
    responses(
        (status = OK, body = File, content_type = "application/octet-stream"),
        (status = NOT_FOUND, body = Problem, content_type = PROBLEM_JSON),
    ),
)]
pub async fn download_model(
    State(hub): State<Arc<Hub>>,
    id: Id,
) -> Result<impl IntoResponse, Problem> {
    let entry = hub.node.catalogue.find(&id?).await?;
    let file = hub.node.catalogue.file(&entry).await?;
    download(file, &format!("{}.palpa", file_stem(&Model::from(entry).summary.name))).await
}

/// Only what is safe in a header and in any file system.
fn file_stem(name: &str) -> String {
    let name: String = name.chars().take(FILE_NAME_CHARACTERS).collect();
    let words = name.split(|letter: char| !letter.is_ascii_alphanumeric());
    let words: Vec<_> = words.filter(|word| !word.is_empty()).collect();
    if words.is_empty() { "model".to_owned() } else { words.join("-") }
}

/// Delete a stored model
#[utoipa::path(
    delete,
    path = "/api/v1/models/{id}",
    params(("id" = String, Path), Deletion),
    responses(
        (status = NO_CONTENT),
        (status = NOT_FOUND, body = Problem, content_type = PROBLEM_JSON),
        (status = CONFLICT, description = "It is in use, or not stored", body = Problem, content_type = PROBLEM_JSON),
    ),
)]
pub async fn delete_model(
    State(hub): State<Arc<Hub>>,
    id: Id,
    deletion: Asked<Deletion>,
) -> Result<StatusCode, Problem> {
    let end_sessions = deletion?.end_sessions;
    let Entry::Stored(model) = hub.node.catalogue.find(&id?).await? else {
        return Err(Problem::conflict(
            "this model was given at the server's start; restart it without",
        ));
    };
    let is_its_case = |assignment: &Assignment| assignment.terms.model_ids.contains(&model.id);
    super::courses::check_unassigned(hub.node.catalogue.store()?, is_its_case).await?;
    to_the_end(async move {
        let free_it = async {
            let mut sessions = hub.directory.list().await?;
            sessions.retain(|session| session.model_id == model.id);
            if !sessions.is_empty() && !end_sessions {
                let count = sessions.len();
                return Err(Problem::conflict(format!(
                    "this model is in use by {count} of the sessions; end those, or add ?end_sessions=true"
                )));
            }
            for session in sessions {
                hub.directory.end(&session.id).await?;
            }
            Ok(())
        };
        hub.node.catalogue.delete(&model, free_it).await?;
        tracing::info!(model = model.id, "deleted");
        Ok(StatusCode::NO_CONTENT)
    })
    .await
}
