//! A class against its assignments.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::response::{IntoResponse, Response};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::courses::{self, Described};
use super::tables::{Format, csv_file};
use super::{Asked, Id};
use crate::courses::{Standing, standings};
use crate::http::problem::Problem;
use crate::hub::Hub;
use crate::spreadsheet::{Cell, table};
use crate::store::{Window, now_ms};

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct Rows {
    /// A part of a name.
    search: Option<String>,
    /// How many trainees to pass over, in the order of their names.
    offset: Option<u32>,
    limit: Option<u32>,
    #[param(inline)]
    format: Option<Format>,
}

#[derive(Serialize, ToSchema)]
pub struct Grid {
    assignments: Vec<Described>,
    /// How many the search finds, on all pages.
    total: i64,
    trainees: Vec<GridRow>,
}

#[derive(Serialize, ToSchema)]
pub struct GridRow {
    id: String,
    name: String,
    email: Option<String>,
    /// One for each assignment.
    standings: Vec<Standing>,
}

/// Say how each trainee of a course stands with each assignment
#[utoipa::path(get, path = "/api/v1/courses/{id}/grid", params(("id" = String, Path), Rows), responses((status = OK, body = Grid)))]
pub async fn get_grid(
    State(hub): State<Arc<Hub>>,
    id: Id,
    asked: Asked<Rows>,
) -> Result<Response, Problem> {
    let (store, Rows { search, offset, limit, format }) = (hub.node.catalogue.store()?, asked?.0);
    let window = Window {
        search: search.as_deref().unwrap_or_default(),
        offset: offset.unwrap_or(0),
        limit: limit.unwrap_or(u32::MAX),
    };
    let course_id = courses::find(store, &id?).await?.id;
    let (assignments, mut trainees) = (store.assignments(&course_id).await?, Vec::new());
    for person in store.trainees(&course_id, window).await? {
        let standings =
            standings(&assignments, &store.tries(&course_id, &person.id).await?, now_ms());
        trainees.push(GridRow { id: person.id, name: person.name, email: person.email, standings });
    }
    let assignments =
        courses::describe(&hub, &hub.node.trainer.library().await?, assignments).await?;
    let grid =
        Grid { assignments, total: store.trainee_count(&course_id, window).await?, trainees };
    Ok(match format.unwrap_or_default() {
        Format::Json => Json(grid).into_response(),
        Format::Csv => csv_file("class", grid.to_csv()),
    })
}

impl Grid {
    /// A row for each trainee and assignment, as a pivot table wants it.
    fn to_csv(&self) -> Vec<u8> {
        #[rustfmt::skip]
        let headings = [
            "person_id", "name", "email", "assignment_id", "exercise", "due_utc", "stage", "late",
            "attempts", "passes", "best_score", "last_score", "last_utc", "proficient_utc",
        ];
        let row = |trainee: &GridRow, described: &Described, standing: &Standing| {
            vec![
                trainee.id.as_str().into(),
                trainee.name.as_str().into(),
                Cell::of(trainee.email.as_deref(), Cell::from),
                described.assignment.id.as_str().into(),
                described.title.as_str().into(),
                Cell::of(described.assignment.terms.due_unix_ms, Cell::Time),
                Cell::of(serde_json::json!(standing.stage).as_str(), Cell::from),
                Cell::of(standing.late.then_some("yes"), Cell::from),
                Cell::Count(standing.attempts),
                Cell::Count(standing.passes),
                Cell::of(standing.best_score, Cell::Number),
                Cell::of(standing.last_score, Cell::Number),
                Cell::of(standing.last_unix_ms, Cell::Time),
                Cell::of(standing.proficient_unix_ms, Cell::Time),
            ]
        };
        let rows = self.trainees.iter().flat_map(|trainee| {
            self.assignments
                .iter()
                .zip(&trainee.standings)
                .map(move |(own, standing)| row(trainee, own, standing))
        });
        table(&headings, rows)
    }
}
