//! Who is in a course.

use std::sync::Arc;

use axum::Json;
use axum::extract::{FromRequest, Request, State};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use bytes::Bytes;
use serde::{Deserialize, Serialize};
use url::Url;
use utoipa::{IntoParams, ToSchema};

use super::courses::{find, revoking};
use super::form::unusable;
use super::people::Trainee;
use super::tables::{Format, csv_file};
use super::{Asked, Id, Ids, JsonBody, read_body};
use crate::courses::{ClassList, CourseError, Enrolment, Status};
use crate::http::problem::Problem;
use crate::hub::Hub;
use crate::limits::CLASS_LIST_BYTES;
use crate::spreadsheet::{Cell, table};
use crate::store::Window;

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct Export {
    #[param(inline)]
    format: Option<Format>,
    /// The server's address as trainees reach it, to make whole links in CSV.
    url: Option<String>,
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct Trial {
    /// Only say how the list is read.
    #[serde(default)]
    dry_run: bool,
}

#[derive(Serialize, ToSchema)]
pub struct Added {
    trainees: Vec<AddedTrainee>,
    /// What had to be guessed, or was passed over.
    notes: Vec<String>,
}

#[derive(Serialize, ToSchema)]
pub struct AddedTrainee {
    /// A dry run gives no id and no link.
    #[serde(flatten)]
    trainee: Trainee,
    status: Status,
}

/// List a course's trainees with their links, in the order of their names
#[utoipa::path(get, path = "/api/v1/courses/{id}/trainees", params(("id" = String, Path), Export), responses((status = OK, body = [Trainee])))]
pub async fn list_trainees(
    State(hub): State<Arc<Hub>>,
    id: Id,
    asked: Asked<Export>,
) -> Result<Response, Problem> {
    let (store, Export { format, url }) = (hub.node.catalogue.store()?, asked?.0);
    let site = |text: String| {
        Url::parse(&text).ok().filter(|url| ["http", "https"].contains(&url.scheme()))
    };
    let site = url.map(|text| {
        site(text).ok_or_else(|| unusable("`url` should read like https://sim.example.org"))
    });
    let origin =
        site.transpose()?.map(|url| url.origin().ascii_serialization()).unwrap_or_default();
    let people = store.trainees(&find(store, &id?).await?.id, Window::ALL).await?;
    let trainees = people.into_iter().map(|person| Trainee::with_link(&hub.keys, person));
    let row = |Trainee { id, name, email, page, .. }| {
        let link = page.map(|page| format!("{origin}{page}"));
        [id, Some(name), email, link].map(|text| Cell::of(text, Cell::Text)).into()
    };
    Ok(match format.unwrap_or_default() {
        Format::Json => Json(trainees.collect::<Vec<_>>()).into_response(),
        Format::Csv => {
            csv_file("links", table(&["person_id", "name", "email", "link"], trainees.map(row)))
        }
    })
}

/// Add trainees: all of a list, or none
#[utoipa::path(
    post,
    path = "/api/v1/courses/{id}/trainees",
    params(("id" = String, Path), Trial),
    request_body(content((ClassList = "application/json"), (String = "text/csv"))),
    responses((status = OK, body = Added)),
)]
pub async fn add_trainees(
    State(hub): State<Arc<Hub>>,
    id: Id,
    trial: Asked<Trial>,
    request: Request,
) -> Result<Json<Added>, Problem> {
    let (store, dry_run) = (hub.node.catalogue.store()?, trial?.dry_run);
    let ClassList { trainees, notes } = read_list(request).await?;
    let enrolment =
        Enrolment::plan(store, &hub.keys, &find(store, &id?).await?.id, trainees).await?;
    if !dry_run {
        enrolment.carry_out(store).await?;
    }
    let entry = |(person, status)| {
        let trainee = Trainee::with_link(&hub.keys, person);
        AddedTrainee {
            trainee: if dry_run { Trainee { id: None, page: None, ..trainee } } else { trainee },
            status,
        }
    };
    Ok(Json(Added { trainees: enrolment.entries.into_iter().map(entry).collect(), notes }))
}

/// Take a trainee out of a course. Their attempts stay, and their link is revoked if they are in no other
#[utoipa::path(delete, path = "/api/v1/courses/{id}/trainees/{person_id}", params(("id" = String, Path), ("person_id" = String, Path)), responses((status = NO_CONTENT)))]
pub async fn remove_trainee(State(hub): State<Arc<Hub>>, ids: Ids) -> Result<StatusCode, Problem> {
    let (store, (id, person_id)) = (hub.node.catalogue.store()?.clone(), ids?.0);
    let (course, missing) = (find(&store, &id).await?, CourseError::missing("trainee", &person_id));
    let was_there =
        revoking(hub, async move { store.unenrol(&course.id, &person_id).await }).await?;
    Ok(was_there.then_some(StatusCode::NO_CONTENT).ok_or(missing)?)
}

async fn read_list(request: Request) -> Result<ClassList, Problem> {
    let kind = request.headers().get(header::CONTENT_TYPE).and_then(|kind| kind.to_str().ok());
    let list = match kind.unwrap_or_default().to_ascii_lowercase() {
        kind if kind.starts_with("text/") => {
            let read = |request| Bytes::from_request(request, &());
            ClassList::read(
                &read_body(request, CLASS_LIST_BYTES, read, |why| (why.status(), why.body_text()))
                    .await?,
            )
        }
        kind if kind.contains("json") => {
            JsonBody::<ClassList, CLASS_LIST_BYTES>::from_request(request, &()).await?.0.checked()
        }
        _ => {
            return Err(Problem::new(
                StatusCode::UNSUPPORTED_MEDIA_TYPE,
                "send the list as text/csv or application/json",
            ));
        }
    };
    list.map_err(unusable)
}
