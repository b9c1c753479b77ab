//! One tab or program in a session, and the person whose it is.

use palpa_proto::Notice;
use serde::{Deserialize, Serialize};
use tokio::sync::watch;

use crate::access::{Grant, person_with_id, rules};

pub type Dismissal = watch::Sender<Option<Notice>>;

/// Someone who asks for a seat.
#[derive(Clone, Serialize, Deserialize)]
pub struct Applicant {
    pub grant: Grant,
    pub name: String,
    /// Of an earlier seat, or empty.
    pub seat_key: String,
    /// Of the browser, or empty.
    #[serde(default)]
    pub visitor_key: String,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Client {
    pub name: String,
    pub grant: Grant,
    pub key: String,
    pub has_tools: bool,
    #[serde(default)]
    pub visitor_key: String,
    #[serde(skip)]
    pub applied_sequence: u32,
    /// Its moves of springs may still be on their way, through no fault of its own.
    #[serde(skip)]
    pub has_lost_springs: bool,
    #[serde(skip)]
    pub delay_ms: u32,
    /// Ends its stream. Each stream has its own.
    #[serde(skip)]
    pub dismissal: Dismissal,
}

impl From<Applicant> for Client {
    fn from(Applicant { grant, name, seat_key, visitor_key }: Applicant) -> Self {
        Self {
            name: grant.name.clone().unwrap_or(name),
            has_tools: rules::holds_tools(grant.role),
            grant,
            key: seat_key,
            visitor_key,
            applied_sequence: 0,
            has_lost_springs: false,
            delay_ms: 0,
            dismissal: Dismissal::default(),
        }
    }
}

impl Client {
    /// The same in all of one person's tabs.
    pub fn person(&self) -> String {
        match (&self.grant.person_id, &self.grant.name) {
            (Some(id), _) => person_with_id(id),
            (_, Some(name)) => format!("{}:{name}", self.grant.role.name()),
            _ => self.pass(),
        }
    }

    /// What lets it in, and so what a removal bars. That is its token, unless a whole class may
    /// have come by the same one, or by none.
    pub fn pass(&self) -> String {
        let Grant { name, role, token_id, .. } = &self.grant;
        if name.is_some() || !token_id.is_empty() && rules::holds_tools(*role) {
            return token_id.clone();
        }
        let browser = if self.visitor_key.is_empty() { &self.key } else { &self.visitor_key };
        format!("visitor:{token_id}:{browser}")
    }

    pub fn has_key_of(&self, other: &Self) -> bool {
        self.key == other.key && self.grant.token_id == other.grant.token_id
    }

    /// Whether it may have the other's seat without its key. Classmates may share a nameless link.
    pub fn may_replace(&self, other: &Self) -> bool {
        self.grant.role == other.grant.role
            && (self.grant.name.is_some() || self.visitor_key == other.visitor_key)
            && self.person() == other.person()
    }
}
