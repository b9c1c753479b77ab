//! Who someone is, and what they may do.

pub mod rules;
mod tokens;

use std::time::Duration;

use serde::{Deserialize, Deserializer, Serialize};
use utoipa::ToSchema;

pub use self::tokens::{Keys, REVOKED, SECRET_VARIABLE};
use crate::limits;

/// Each may do all that the ones before it may.
#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Serialize,
    Deserialize,
    ToSchema,
    clap::ValueEnum,
)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    Viewer,
    Trainee,
    Instructor,
    Admin,
}

/// What a token says. A server with no secret gives [`Grant::OPEN`] to those who bring none.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Grant {
    pub role: Role,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// The only one that it is good for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub session: Option<String>,
    /// Empty if there is no token.
    #[serde(rename = "jti", default)]
    pub token_id: String,
    #[serde(rename = "exp", deserialize_with = "whole_seconds")]
    pub expires_unix_s: u64,
}

impl Role {
    pub fn name(self) -> &'static str {
        match self {
            Self::Viewer => "viewer",
            Self::Trainee => "trainee",
            Self::Instructor => "instructor",
            Self::Admin => "admin",
        }
    }
}

impl Grant {
    pub const OPEN: Self = Self {
        role: Role::Admin,
        name: None,
        session: None,
        token_id: String::new(),
        expires_unix_s: u64::MAX,
    };

    pub fn new(
        role: Role,
        name: Option<&str>,
        session: Option<String>,
        hours: f64,
    ) -> Result<Self, String> {
        if !(hours > 0.0 && hours <= limits::TOKEN_HOURS) {
            return Err(format!("`hours` must be above 0, and at most {}", limits::TOKEN_HOURS));
        }
        let name = name.map(str::trim).filter(|name| !name.is_empty());
        name.map_or(Ok(()), check_name)?;
        let token_id = crate::id::random().map_err(|error| error.to_string())?;
        let expires_unix_s = now().as_secs() + (3600.0 * hours).ceil() as u64;
        Ok(Self { role, name: name.map(str::to_owned), session, token_id, expires_unix_s })
    }

    pub fn time_left(&self) -> Duration {
        let hours = Duration::from_secs_f64(3600.0 * limits::TOKEN_HOURS);
        Duration::from_secs(self.expires_unix_s).saturating_sub(now()).min(hours)
    }

    /// Whose results are whose: by the token's name, or else the token itself. With no token, anyone
    /// is who they say they are.
    pub fn person(&self, claimed_name: &str) -> String {
        match &self.name {
            Some(name) => format!("name:{name}"),
            None if self.token_id.is_empty() => format!("name:{claimed_name}"),
            None => format!("token:{}", self.token_id),
        }
    }
}

pub fn check_name(name: &str) -> Result<(), String> {
    if name.chars().count() > limits::NAME_CHARACTERS {
        Err(format!("`name` may have at most {} characters", limits::NAME_CHARACTERS))
    } else if name.contains(char::is_control) {
        Err("`name` must hold no control characters".to_owned())
    } else {
        Ok(())
    }
}

/// A token's dates may have fractions (RFC 7519, section 2).
fn whole_seconds<'de, D: Deserializer<'de>>(from: D) -> Result<u64, D::Error> {
    f64::deserialize(from).map(|seconds| seconds as u64)
}

fn now() -> Duration {
    std::time::SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()
}
