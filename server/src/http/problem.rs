//! Errors as RFC 9457 problem documents.

use axum::extract::rejection::{PathRejection, QueryRejection};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::{Extension, Json};
use serde::Serialize;
use utoipa::ToSchema;

use crate::catalogue::CatalogueError;
use crate::catalogue::jobs::JobError;
use crate::courses::CourseError;
use crate::directory::{NotFound, StartError};
use crate::limits;
use crate::store::StoreError;

pub const PROBLEM_JSON: &str = "application/problem+json";

/// An error, as in RFC 9457.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Problem {
    /// Always `about:blank`: the status says what kind of problem it is.
    r#type: &'static str,
    title: &'static str,
    status: u16,
    detail: String,
}

impl Problem {
    pub fn new(status: StatusCode, detail: impl Into<String>) -> Self {
        let title = status.canonical_reason().unwrap_or_default();
        Self { r#type: "about:blank", title, status: status.as_u16(), detail: detail.into() }
    }

    pub fn method_not_allowed() -> Self {
        Self::new(StatusCode::METHOD_NOT_ALLOWED, "this path does not take that method")
    }

    pub fn forbidden(detail: String) -> Self {
        Self::new(StatusCode::FORBIDDEN, detail)
    }

    pub fn conflict(detail: impl Into<String>) -> Self {
        Self::new(StatusCode::CONFLICT, detail)
    }

    pub fn late() -> Self {
        let detail = format!("the request took more than {:?} to arrive", limits::REQUEST_TIME);
        Self::new(StatusCode::REQUEST_TIMEOUT, detail)
    }

    /// The same, for a gRPC client, which shows no body.
    pub fn into_grpc_response(self) -> Response {
        let code = match StatusCode::from_u16(self.status) {
            Ok(StatusCode::UNAUTHORIZED) => tonic::Code::Unauthenticated,
            Ok(StatusCode::FORBIDDEN) => tonic::Code::PermissionDenied,
            Ok(StatusCode::REQUEST_HEADER_FIELDS_TOO_LARGE) => tonic::Code::ResourceExhausted,
            Ok(StatusCode::REQUEST_TIMEOUT) => tonic::Code::DeadlineExceeded,
            _ => tonic::Code::Unimplemented,
        };
        tonic::Status::new(code, self.detail).into_http()
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let status = StatusCode::from_u16(self.status).expect("it was made from a status");
        let challenge =
            (status == StatusCode::UNAUTHORIZED).then_some([(header::WWW_AUTHENTICATE, "Bearer")]);
        (
            status,
            [(header::CONTENT_TYPE, PROBLEM_JSON)],
            challenge,
            Extension(self.clone()),
            Json(self),
        )
            .into_response()
    }
}

impl From<PathRejection> for Problem {
    fn from(rejection: PathRejection) -> Self {
        Self::new(rejection.status(), rejection.body_text())
    }
}

impl From<QueryRejection> for Problem {
    fn from(rejection: QueryRejection) -> Self {
        Self::new(rejection.status(), rejection.body_text())
    }
}

impl From<StoreError> for Problem {
    fn from(error: StoreError) -> Self {
        if error.is_overtaken() {
            return Self::conflict("another change came first: look again, and then repeat this");
        }
        tracing::error!("{error}");
        let status = match error {
            StoreError::Full => StatusCode::INSUFFICIENT_STORAGE,
            _ => StatusCode::SERVICE_UNAVAILABLE,
        };
        Self::new(status, error.to_string())
    }
}

impl From<CatalogueError> for Problem {
    fn from(error: CatalogueError) -> Self {
        let status = match error {
            CatalogueError::Store(error) => return error.into(),
            CatalogueError::Missing(_) => StatusCode::NOT_FOUND,
            CatalogueError::Unusable(..) => StatusCode::CONFLICT,
            CatalogueError::NoStore => StatusCode::SERVICE_UNAVAILABLE,
        };
        Self::new(status, error.to_string())
    }
}

impl From<NotFound> for Problem {
    fn from(error: NotFound) -> Self {
        match error {
            NotFound::Missing(text) => {
                Self::new(StatusCode::NOT_FOUND, text + "; /api/v1/sessions lists them")
            }
            NotFound::OutOfReach(_) => {
                Self::new(StatusCode::SERVICE_UNAVAILABLE, error.to_string())
            }
        }
    }
}

impl From<StartError> for Problem {
    fn from(error: StartError) -> Self {
        let status = match error {
            StartError::Model(CatalogueError::Missing(_)) => StatusCode::UNPROCESSABLE_ENTITY,
            StartError::Model(error) => return error.into(),
            StartError::Store(error) => return error.into(),
            StartError::TooMany | StartError::Full(_) => StatusCode::CONFLICT,
            StartError::System(_) => StatusCode::SERVICE_UNAVAILABLE,
        };
        Self::new(status, error.to_string())
    }
}

impl From<CourseError> for Problem {
    fn from(error: CourseError) -> Self {
        let status = match error {
            CourseError::Store(error) => return error.into(),
            CourseError::Catalogue(error) => return error.into(),
            CourseError::Missing(..) => StatusCode::NOT_FOUND,
            CourseError::Invalid(_) => StatusCode::UNPROCESSABLE_ENTITY,
            CourseError::Conflict(_) => StatusCode::CONFLICT,
        };
        Self::new(status, error.to_string())
    }
}

impl From<JobError> for Problem {
    fn from(error: JobError) -> Self {
        let status = match error {
            JobError::Store(error) => return error.into(),
            JobError::TooMany(..) => StatusCode::TOO_MANY_REQUESTS,
            JobError::NoUpload(_) => StatusCode::NOT_FOUND,
            JobError::TooLarge(_) => StatusCode::PAYLOAD_TOO_LARGE,
            JobError::Busy => StatusCode::CONFLICT,
            JobError::Unusable(_) => StatusCode::UNPROCESSABLE_ENTITY,
        };
        Self::new(status, error.to_string())
    }
}
