//! Lists of attempts, and whose they may be.

use std::collections::BTreeMap;
use std::sync::Arc;

use axum::body::Body;
use axum::http::{HeaderValue, Uri, header};
use axum::response::{IntoResponse, Response};
use axum::{Extension, Json};
use futures_util::{StreamExt, stream};
use serde::Deserialize;
use utoipa::IntoParams;

use super::form::unusable;
use super::tables::{Format, csv_file};
use super::{Asked, Id, WithJobs};
use crate::access::{Grant, id_of_person, person_named, person_with_id, rules};
use crate::http::problem::Problem;
use crate::limits::ATTEMPTS_IN_A_PAGE;
use crate::store::{AttemptFilter, Cursor, ListedAttempt, Person, Store, StoreError};
use crate::training::{Columns, Report, SCRIPT_PERSON};

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct Selection {
    /// A trainee's name or id, or a report's `person`.
    person: Option<String>,
    exercise_id: Option<String>,
    course_id: Option<String>,
    assignment_id: Option<String>,
    /// At most so many. If there are more, the `Link` header leads on to them.
    limit: Option<usize>,
    /// Only those that are older than a report: its `started_unix_ms`, a full stop, and its `id`.
    before: Option<String>,
    #[param(inline)]
    format: Option<Format>,
}

/// List the attempts that the caller may see, newest first
#[utoipa::path(get, path = "/api/v1/attempts", params(Selection), responses((status = OK, body = [Report])))]
pub async fn list_attempts(
    WithJobs(jobs): WithJobs,
    Extension(grant): Extension<Grant>,
    uri: Uri,
    asked: Asked<Selection>,
) -> Result<Response, Problem> {
    list(&jobs.store, allowed(&jobs.store, &grant).await?, asked?.0, &uri).await
}

/// List those of one session, which may have ended
#[utoipa::path(get, path = "/api/v1/sessions/{id}/attempts", params(("id" = String, Path), Selection), responses((status = OK, body = [Report])))]
pub async fn list_session_attempts(
    WithJobs(jobs): WithJobs,
    Extension(grant): Extension<Grant>,
    uri: Uri,
    id: Id,
    asked: Asked<Selection>,
) -> Result<Response, Problem> {
    let filter = AttemptFilter { session_id: Some(id?.0), ..allowed(&jobs.store, &grant).await? };
    list(&jobs.store, filter, asked?.0, &uri).await
}

pub async fn allowed(store: &Store, grant: &Grant) -> Result<AttemptFilter, StoreError> {
    let persons = match rules::only_person(grant) {
        Some(own) => Some(with_earlier_name(store, own).await?),
        None => None,
    };
    Ok(AttemptFilter { session_id: grant.session.clone(), persons, ..AttemptFilter::default() })
}

async fn with_earlier_name(store: &Store, person: String) -> Result<Vec<String>, StoreError> {
    let known = match id_of_person(&person) {
        Some(id) => store.person(id).await?,
        None => None,
    };
    Ok(known.as_ref().map_or(vec![person], persons_of))
}

fn persons_of(person: &Person) -> Vec<String> {
    [person_with_id(&person.id)]
        .into_iter()
        .chain(person.earlier_name.as_deref().map(person_named))
        .collect()
}

/// All that a text may stand for.
async fn meant_by(store: &Store, text: &str) -> Result<Vec<String>, StoreError> {
    let mut known = store.people_named(text.trim()).await?;
    known.extend(store.person(id_of_person(text).unwrap_or(text)).await?);
    Ok([text.to_owned(), person_named(text.trim())]
        .into_iter()
        .chain(known.iter().flat_map(persons_of))
        .collect())
}

async fn list(
    store: &Arc<Store>,
    mut filter: AttemptFilter,
    asked: Selection,
    uri: &Uri,
) -> Result<Response, Problem> {
    let Selection { person, exercise_id, course_id, assignment_id, limit, before, format } = asked;
    if limit.is_some_and(|limit| !(1..=ATTEMPTS_IN_A_PAGE).contains(&limit)) {
        return Err(unusable(format!("`limit` must be from 1 to {ATTEMPTS_IN_A_PAGE}")));
    }
    if let Some(text) = person {
        let mut meant = meant_by(store, &text).await?;
        meant.retain(|person| filter.persons.as_ref().is_none_or(|own| own.contains(person)));
        meant.sort();
        meant.dedup();
        filter.persons = Some(meant);
    }
    let (before, except_person) =
        (before.map(|text| text.parse()).transpose().map_err(unusable)?, Some(SCRIPT_PERSON));
    let filter =
        AttemptFilter { exercise_id, course_id, assignment_id, before, except_person, ..filter };
    let (reports, next) = page(store, &filter, limit.unwrap_or(ATTEMPTS_IN_A_PAGE)).await?;
    let format = format.unwrap_or_default();
    if next.is_some() && limit.is_none() {
        return Ok(stream_all(
            store.clone(),
            AttemptFilter { before: next, ..filter },
            &reports,
            format,
        ));
    }
    let mut response = match format {
        Format::Csv => csv_file("attempts", Columns::of(&reports).table(&reports)),
        Format::Json => Json(reports).into_response(),
    };
    response.headers_mut().extend(next.and_then(|next| Some((header::LINK, link(uri, &next)?))));
    Ok(response)
}

/// With where the next page begins, if there is one.
async fn page(
    store: &Store,
    filter: &AttemptFilter,
    most: usize,
) -> Result<(Vec<Report>, Option<Cursor>), StoreError> {
    let mut stored = store.attempts(filter, most + 1).await?;
    let next = (stored.len() > most).then(|| stored[most - 1].cursor.clone());
    stored.truncate(most);
    let sound = |ListedAttempt { cursor, report, .. }| {
        let warn = |_: &_| {
            tracing::warn!(attempt = cursor.attempt_id, "its report is damaged, and is not listed")
        };
        serde_json::from_str(&report).inspect_err(warn).ok()
    };
    let mut reports: Vec<Report> = stored.into_iter().filter_map(sound).collect();
    bring_up_to_date(store, &mut reports).await?;
    Ok((reports, next))
}

/// Gives them their trainees' present names, and what instructors have said of them.
pub async fn bring_up_to_date(store: &Store, reports: &mut [Report]) -> Result<(), StoreError> {
    let attempt_ids: Vec<&str> = reports.iter().map(|report| &*report.id).collect();
    let person_ids: Vec<&str> =
        reports.iter().filter_map(|report| id_of_person(&report.person)).collect();
    let people = store.people(&person_ids).await?.into_iter();
    let names: BTreeMap<_, _> =
        people.map(|person| (person_with_id(&person.id), person.name)).collect();
    let mut ratings = BTreeMap::from_iter(store.ratings(&attempt_ids).await?);
    let mut comments = store.comments(&attempt_ids).await?;
    for report in reports {
        report.name = names.get(&report.person).unwrap_or(&report.name).clone();
        report.rating = ratings.remove(&report.id);
        report.comments =
            comments.extract_if(.., |(id, _)| *id == report.id).map(|own| own.1).collect();
    }
    Ok(())
}

/// A school's whole history would not fit in memory. If the store fails, the response breaks off.
fn stream_all(
    store: Arc<Store>,
    rest: AttemptFilter,
    first: &[Report],
    format: Format,
) -> Response {
    let write = move |reports: &[Report], is_empty_so_far: &mut bool| match format {
        Format::Csv => Columns::all().lines(reports),
        Format::Json => {
            let mut bytes = Vec::new();
            for report in reports {
                bytes.extend((!std::mem::take(is_empty_so_far)).then_some(b','));
                serde_json::to_writer(&mut bytes, report).expect("it is plain data");
            }
            bytes
        }
    };
    let (opening, closing) = match format {
        Format::Csv => (Columns::all().table(&[]), Vec::new()),
        Format::Json => (b"[".into(), b"]".into()),
    };
    let mut is_empty_so_far = true;
    let opening = [opening, write(first, &mut is_empty_so_far)].concat();
    let pages =
        stream::try_unfold((rest, is_empty_so_far), move |(filter, mut is_empty_so_far)| {
            let store = store.clone();
            async move {
                if filter.before.is_none() {
                    return Ok::<_, StoreError>(None);
                }
                let (reports, before) = page(&store, &filter, ATTEMPTS_IN_A_PAGE).await?;
                let bytes = write(&reports, &mut is_empty_so_far);
                Ok(Some((bytes, (AttemptFilter { before, ..filter }, is_empty_so_far))))
            }
        });
    let body = Body::from_stream(
        stream::iter([Ok(opening)]).chain(pages).chain(stream::iter([Ok(closing)])),
    );
    match format {
        Format::Csv => csv_file("attempts", body),
        Format::Json => ([(header::CONTENT_TYPE, "application/json")], body).into_response(),
    }
}

fn link(uri: &Uri, next: &Cursor) -> Option<HeaderValue> {
    let kept =
        url::form_urlencoded::parse(uri.query()?.as_bytes()).filter(|(key, _)| key != "before");
    let mut query = url::form_urlencoded::Serializer::new(String::new());
    query.extend_pairs(kept).append_pair("before", &next.to_string());
    format!("<{}?{}>; rel=\"next\"", uri.path(), query.finish()).parse().ok()
}
