//! An instructor's rating of an attempt, and comments on it.

use axum::http::StatusCode;
use axum::{Extension, Json};
use serde::Deserialize;
use utoipa::ToSchema;

use super::attempts::find;
use super::form::unusable;
use super::{Id, Ids, JsonBody, WithJobs};
use crate::access::Grant;
use crate::courses::CourseError;
use crate::http::problem::Problem;
use crate::limits;
use crate::store::{Comment, Goals, Rating, StoreError, now_ms};

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NewComment {
    /// From the recording's first frame.
    at_s: f64,
    text: String,
}

/// Rate an attempt on the five scales of GOALS, in place of any earlier rating
#[utoipa::path(put, path = "/api/v1/attempts/{id}/rating", params(("id" = String, Path)), request_body = Goals, responses((status = OK, body = Rating)))]
pub async fn rate(
    WithJobs(jobs): WithJobs,
    Extension(grant): Extension<Grant>,
    id: Id,
    JsonBody(goals): JsonBody<Goals>,
) -> Result<Json<Rating>, Problem> {
    let id = find(&jobs.store, &grant, &id?).await?.cursor.attempt_id;
    if let Some((key, _)) =
        Goals::KEYS.iter().zip(goals.points()).find(|(_, points)| !(1..=5).contains(points))
    {
        return Err(unusable(format!("`{key}` must be from 1 to 5")));
    }
    let rating =
        Rating { goals, author: grant.name.unwrap_or_default(), created_unix_ms: now_ms() };
    jobs.store.rate(&id, &rating).await?;
    Ok(Json(rating))
}

/// Take an attempt's rating back
#[utoipa::path(delete, path = "/api/v1/attempts/{id}/rating", params(("id" = String, Path)), responses((status = NO_CONTENT)))]
pub async fn delete_rating(
    WithJobs(jobs): WithJobs,
    Extension(grant): Extension<Grant>,
    id: Id,
) -> Result<StatusCode, Problem> {
    jobs.store.delete_rating(&find(&jobs.store, &grant, &id?).await?.cursor.attempt_id).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// Comment on a moment of an attempt, for its trainee to see
#[utoipa::path(post, path = "/api/v1/attempts/{id}/comments", params(("id" = String, Path)), request_body = NewComment, responses((status = CREATED, body = Comment)))]
pub async fn add_comment(
    WithJobs(jobs): WithJobs,
    Extension(grant): Extension<Grant>,
    id: Id,
    JsonBody(new): JsonBody<NewComment, { 16 * limits::COMMENT_CHARACTERS }>,
) -> Result<(StatusCode, Json<Comment>), Problem> {
    let id = find(&jobs.store, &grant, &id?).await?.cursor.attempt_id;
    let (text, longest_s) =
        (new.text.trim().replace("\r\n", "\n"), limits::ATTEMPT_S + limits::WAITING_S);
    let is_plain = !text.contains(|letter: char| letter.is_control() && !"\n\t".contains(letter));
    if !is_plain || !(1..=limits::COMMENT_CHARACTERS).contains(&text.chars().count()) {
        return Err(unusable(format!(
            "a comment has 1 to {} printable characters",
            limits::COMMENT_CHARACTERS
        )));
    } else if !(0.0..=longest_s).contains(&new.at_s) {
        return Err(unusable(format!("`at_s` must be from 0 to {longest_s}")));
    } else if jobs.store.comments(&[&id]).await?.len() >= limits::COMMENTS_PER_ATTEMPT {
        return Err(Problem::conflict(format!(
            "an attempt has at most {} comments",
            limits::COMMENTS_PER_ATTEMPT
        )));
    }
    let comment = Comment {
        id: crate::id::random().map_err(StoreError::from)?,
        at_s: new.at_s,
        text,
        author: grant.name.unwrap_or_default(),
        created_unix_ms: now_ms(),
    };
    jobs.store.add_comment(&id, &comment).await?;
    Ok((StatusCode::CREATED, Json(comment)))
}

/// Delete a comment
#[utoipa::path(delete, path = "/api/v1/attempts/{id}/comments/{comment_id}", params(("id" = String, Path), ("comment_id" = String, Path)), responses((status = NO_CONTENT)))]
pub async fn delete_comment(
    WithJobs(jobs): WithJobs,
    Extension(grant): Extension<Grant>,
    ids: Ids,
) -> Result<StatusCode, Problem> {
    let (id, comment_id) = ids?.0;
    find(&jobs.store, &grant, &id).await?;
    let was_there = jobs.store.delete_comment(&id, &comment_id).await?;
    Ok(was_there
        .then_some(StatusCode::NO_CONTENT)
        .ok_or(CourseError::missing("comment", &comment_id))?)
}
