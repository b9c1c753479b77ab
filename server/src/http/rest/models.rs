use std::sync::Arc;

use axum::extract::State;
use axum::http::StatusCode;
use axum::{Extension, Json};
use serde::{Deserialize, Serialize};
use tokio::task::block_in_place;
use utoipa::{IntoParams, ToSchema};

use super::{Asked, Id, JsonBody, to_the_end};
use crate::access::{Grant, rules};
use crate::catalogue::Entry;
use crate::catalogue::jobs::checked_name;
use crate::http::problem::{PROBLEM_JSON, Problem};
use crate::hub::Hub;
use crate::store::{Assignment, Source, StoredModel, Summary};

#[derive(Default, Serialize, ToSchema)]
pub struct Model {
    id: String,
    #[serde(flatten)]
    summary: Summary,
    /// Whether a job built it. The others were given at the server's start, and cannot be deleted.
    stored: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    created_unix_ms: Option<i64>,
    /// What its job warned of. They may name files, so only instructors get them.
    warnings: Vec<String>,
    /// Whether its source has a `form`.
    has_form: bool,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Renaming {
    name: String,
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
        match entry {
            Entry::Given(given) => Self {
                id: given.served.id.clone(),
                summary: (&*given.served.model).into(),
                ..Self::default()
            },
            Entry::Stored(model) => Self {
                id: model.id,
                summary: model.summary,
                stored: true,
                created_unix_ms: Some(model.created_ms),
                warnings: model.warnings,
                has_form: model.has_form,
            },
        }
    }
}

impl Model {
    fn shown_to(self, grant: &Grant) -> Self {
        if rules::sees_all_tissue(grant.role) {
            self
        } else {
            Self { warnings: Vec::new(), ..self }
        }
    }
}

/// List the models: the given ones, then the stored ones from the oldest
#[utoipa::path(get, path = "/api/v1/models", responses((status = OK, body = [Model])))]
pub async fn list_models(
    State(hub): State<Arc<Hub>>,
    Extension(grant): Extension<Grant>,
) -> Result<Json<Vec<Model>>, Problem> {
    let entries = hub.node.catalogue.list().await?.into_iter();
    Ok(Json(entries.map(|entry| Model::from(entry).shown_to(&grant)).collect()))
}

/// Describe a model
#[utoipa::path(
    get,
    path = "/api/v1/models/{id}",
    params(("id" = String, Path)),
    responses((status = OK, body = Model), (status = NOT_FOUND, body = Problem, content_type = PROBLEM_JSON)),
)]
pub async fn get_model(
    State(hub): State<Arc<Hub>>,
    Extension(grant): Extension<Grant>,
    id: Id,
) -> Result<Json<Model>, Problem> {
    Ok(Json(Model::from(hub.node.catalogue.find(&id?).await?).shown_to(&grant)))
}

/// Give a model's scene and form, and the upload that was kept for it
#[utoipa::path(
    get,
    path = "/api/v1/models/{id}/source",
    params(("id" = String, Path)),
    responses((status = OK, body = Source), (status = NOT_FOUND, body = Problem, content_type = PROBLEM_JSON)),
)]
pub async fn get_model_source(
    State(hub): State<Arc<Hub>>,
    id: Id,
) -> Result<Json<Source>, Problem> {
    Ok(Json(hub.node.catalogue.source(&hub.node.catalogue.find(&id?).await?).await?))
}

/// Rename a stored model; it keeps its exercises, sessions and assignments
#[utoipa::path(
    patch,
    path = "/api/v1/models/{id}",
    params(("id" = String, Path)),
    request_body = Renaming,
    responses(
        (status = OK, body = Model),
        (status = NOT_FOUND, body = Problem, content_type = PROBLEM_JSON),
        (status = CONFLICT, description = "It is not stored", body = Problem, content_type = PROBLEM_JSON),
    ),
)]
pub async fn rename_model(
    State(hub): State<Arc<Hub>>,
    id: Id,
    JsonBody(Renaming { name }): JsonBody<Renaming>,
) -> Result<Json<Model>, Problem> {
    let name = checked_name(&name).map_err(super::form::unusable)?.to_owned();
    let model = stored(&hub, &id?, "give it another `name` in its scene").await?;
    let library = hub.node.trainer.library().await?;
    to_the_end(async move {
        let is_needed = |former: &str| block_in_place(|| library.names_a_model(former));
        let model = hub.node.catalogue.rename(&model.id, &name, is_needed).await?;
        Ok(Json(Entry::Stored(model.into()).into()))
    })
    .await
}

async fn stored(hub: &Hub, id: &str, cure: &str) -> Result<Box<StoredModel>, Problem> {
    match hub.node.catalogue.find(id).await? {
        Entry::Stored(model) => Ok(model),
        Entry::Given(_) => {
            Err(Problem::conflict(format!("this model was given at the server's start; {cure}")))
        }
    }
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
    let model = stored(&hub, &id?, "restart it without").await?;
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
