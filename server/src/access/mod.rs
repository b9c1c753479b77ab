//! Who someone is, and what they may do.

pub mod rules;
mod tokens;

use std::time::Duration;

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use serde::{Deserialize, Deserializer, Serialize};
use utoipa::ToSchema;

pub use self::tokens::{Keys, REVOKED, SECRET_VARIABLE};
use crate::limits;

/// The year 2100, since a token must have an end.
const LINKS_END_UNIX_S: u64 = 4_102_444_800;
const PERSON_PREFIX: &str = "person:";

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
    /// A course's trainee, whose link this is.
    #[serde(rename = "person", skip_serializing_if = "Option::is_none")]
    pub person_id: Option<String>,
    /// Of the browser that a request comes from, or empty. It is no part of a token.
    #[serde(skip)]
    pub visitor_key: String,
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
        person_id: None,
        visitor_key: String::new(),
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
        Ok(Self {
            role,
            name: name.map(str::to_owned),
            session,
            token_id,
            expires_unix_s,
            ..Self::OPEN
        })
    }

    /// That of a trainee's lasting link. It holds no name, so a rename leaves it as it is.
    pub fn of_link(person_id: &str, link_id: &str) -> Self {
        Self {
            role: Role::Trainee,
            person_id: Some(person_id.to_owned()),
            token_id: link_id.to_owned(),
            expires_unix_s: LINKS_END_UNIX_S,
            ..Self::OPEN
        }
    }

    pub fn time_left(&self) -> Duration {
        let hours = Duration::from_secs_f64(3600.0 * limits::TOKEN_HOURS);
        Duration::from_secs(self.expires_unix_s).saturating_sub(now()).min(hours)
    }

    /// Whose results are whose: by the token's person, or else its name. A class may share a token
    /// that has neither, so each browser is then a person. With no token, anyone is who they say.
    pub fn person(&self, claimed_name: &str, visitor_key: &str) -> String {
        match (&self.person_id, &self.name) {
            (Some(id), _) => person_with_id(id),
            (_, Some(name)) => person_named(name),
            _ if self.token_id.is_empty() => person_named(claimed_name),
            _ if visitor_key.is_empty() => format!("token:{}", self.token_id),
            _ => {
                // A report may be passed round, and must not give the key away.
                let digest = ring::digest::digest(&ring::digest::SHA256, visitor_key.as_bytes());
                format!(
                    "token:{}:{}",
                    self.token_id,
                    BASE64_URL_SAFE_NO_PAD.encode(&digest.as_ref()[..12])
                )
            }
        }
    }
}

pub fn person_with_id(id: &str) -> String {
    format!("{PERSON_PREFIX}{id}")
}

pub fn person_named(name: &str) -> String {
    format!("name:{name}")
}

/// If it is a course's trainee.
pub fn id_of_person(person: &str) -> Option<&str> {
    person.strip_prefix(PERSON_PREFIX)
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
