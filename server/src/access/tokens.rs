//! Grants as JSON Web Tokens, signed with HS256. No message here ever holds a token.

use std::collections::BTreeSet;
use std::env;

use anyhow::ensure;
use jsonwebtoken::errors::ErrorKind;
use jsonwebtoken::{Algorithm, DecodingKey, EncodingKey, Header, Validation};
use serde::Deserialize;
use tokio::sync::watch;

use super::{Grant, check_name, now};

pub const SECRET_VARIABLE: &str = "PALPA_SECRET";
pub const REVOKED: &str = "the token has been revoked: ask for a new one";
const STRONG_SECRET_BYTES: usize = 32;

pub struct Keys {
    secret: Vec<u8>,
    /// Whether a request needs no token, as the secret is one that the server made up.
    pub is_open: bool,
    revoked_ids: watch::Sender<BTreeSet<String>>,
}

#[derive(Deserialize)]
struct Claims {
    #[serde(flatten)]
    grant: Grant,
    #[serde(rename = "nbf")]
    not_before_unix_s: Option<f64>,
}

impl Keys {
    pub fn from_environment() -> anyhow::Result<Self> {
        let Some(secret) = env::var_os(SECRET_VARIABLE) else {
            let mut secret = vec![0; STRONG_SECRET_BYTES];
            getrandom::fill(&mut secret)?;
            return Ok(Self { secret, is_open: true, revoked_ids: Default::default() });
        };
        ensure!(
            !secret.is_empty(),
            "{SECRET_VARIABLE} is empty: set it to what `openssl rand -hex 32` prints, or unset it"
        );
        if secret.len() < STRONG_SECRET_BYTES {
            tracing::warn!(
                "{SECRET_VARIABLE} is short enough to be guessed from a token: use {STRONG_SECRET_BYTES} characters or more"
            );
        }
        Ok(Self {
            secret: secret.into_encoded_bytes(),
            is_open: false,
            revoked_ids: Default::default(),
        })
    }

    /// `keep` is given a made-up secret, and gives the one of an earlier run if there was one. So
    /// invites outlast a restart.
    pub fn keep_made_up_secret<E>(
        &mut self,
        keep: impl FnOnce(&[u8]) -> Result<Vec<u8>, E>,
    ) -> Result<(), E> {
        if self.is_open {
            self.secret = keep(&self.secret)?;
        }
        Ok(())
    }

    pub fn revoke(&self, token_ids: impl IntoIterator<Item = String>) {
        self.revoked_ids.send_modify(|revoked| revoked.extend(token_ids));
    }

    pub fn is_revoked(&self, token_id: &str) -> bool {
        self.revoked_ids.borrow().contains(token_id)
    }

    pub fn revoked_count(&self) -> usize {
        self.revoked_ids.borrow().len()
    }

    /// Resolves once this grant's token is revoked.
    pub async fn revocation(&self, grant: &Grant) {
        _ = self.revoked_ids.subscribe().wait_for(|ids| ids.contains(&grant.token_id)).await;
    }

    pub fn sign(&self, grant: &Grant) -> String {
        jsonwebtoken::encode(
            &Header::new(Algorithm::HS256),
            grant,
            &EncodingKey::from_secret(&self.secret),
        )
        .expect("a grant is plain data")
    }

    pub fn verify(&self, token: Option<&str>) -> Result<Grant, &'static str> {
        let Some(token) = token else {
            let missing = "this server needs a token: open an invite link, or send `Authorization: Bearer` with one from `palpa token`";
            return self.is_open.then_some(Grant::OPEN).ok_or(missing);
        };
        let Claims { grant, not_before_unix_s } = self.read(token)?;
        if not_before_unix_s.is_some_and(|start_s| now().as_secs_f64() < start_s) {
            return Err("the token is not valid yet: its `nbf` lies ahead");
        } else if self.is_revoked(&grant.token_id) {
            return Err(REVOKED);
        }
        let is_whole = !grant.token_id.is_empty()
            && grant.name.as_deref().is_none_or(|name| check_name(name).is_ok());
        is_whole
            .then_some(grant)
            .ok_or("the token needs a `jti`, and a `name` that is short and printable")
    }

    /// What a token grants, even if it is revoked or not valid yet.
    pub fn grant_of(&self, token: &str) -> Result<Grant, &'static str> {
        self.read(token).map(|claims| claims.grant)
    }

    fn read(&self, token: &str) -> Result<Claims, &'static str> {
        let mut validation = Validation::new(Algorithm::HS256);
        validation.leeway = 0;
        let decoded =
            jsonwebtoken::decode(token, &DecodingKey::from_secret(&self.secret), &validation);
        decoded.map(|token| token.claims).map_err(|error| match error.kind() {
            ErrorKind::ExpiredSignature => "the token has expired: ask for a new one",
            _ => "the token is not one of this server's: ask for a new one",
        })
    }
}
