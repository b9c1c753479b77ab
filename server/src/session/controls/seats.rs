//! Who is in a session, and the seats that are kept for those who dropped out.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::mem;
use std::time::{Duration, Instant};

use palpa_proto::notice::Code;
use palpa_proto::{Notice, Roster, roster};
use serde::{Deserialize, Serialize};

use super::client::{Applicant, Client};
use crate::access::{Role, rules};
use crate::{limits, wire};

/// Delays change all the time, and a roster goes to everyone.
const DELAY_INTERVAL: Duration = Duration::from_secs(2);

#[derive(Default)]
pub struct Seats {
    present: BTreeMap<u32, Client>,
    /// Oldest first.
    kept: Vec<(Instant, u32, Client)>,
    removed_passes: BTreeSet<String>,
    /// The people whose tools were taken back.
    barred: BTreeSet<String>,
    last_id: u32,
    is_changed: bool,
    /// When the delays that have changed are to be told.
    delays_due: Option<Instant>,
}

/// A viewer's seat holds nothing that is worth saving.
#[derive(Serialize, Deserialize)]
pub struct SavedSeats {
    clients: Vec<(u32, Client)>,
    #[serde(alias = "removed_tokens")]
    removed_passes: BTreeSet<String>,
    #[serde(default)]
    barred: BTreeSet<String>,
    last_id: u32,
}

impl From<SavedSeats> for Seats {
    fn from(SavedSeats { clients, removed_passes, barred, last_id }: SavedSeats) -> Self {
        let kept = clients.into_iter().map(|(id, client)| (Instant::now(), id, client)).collect();
        Self { kept, removed_passes, barred, last_id, ..Self::default() }
    }
}

impl Seats {
    /// Gives the seat's id, and whether it is an earlier one. `busy` is the seat that has the turn.
    pub fn join(&mut self, applicant: Applicant, busy: Option<u32>) -> Result<(u32, bool), Notice> {
        let mut client = Client::from(applicant);
        if [&client.pass(), &client.grant.token_id]
            .iter()
            .any(|&at| self.removed_passes.contains(at))
        {
            return Err(removal());
        }
        self.kept.retain(|(since, ..)| since.elapsed() < limits::SEAT_TIME);
        // A trainee's attempt follows them to a new tab, as the old one may be dead and not yet gone.
        // One who practises has only one seat, so that a second client there is someone else.
        let follows = |id: u32, other: &Client| {
            (Some(id) == busy || client.grant.person_id.is_some())
                && client.grant.role == Role::Trainee
                && client.may_replace(other)
        };
        let is_own =
            |&(&id, other): &(&u32, &Client)| client.has_key_of(other) || follows(id, other);
        for id in self.present.iter().filter(is_own).map(|(&id, _)| id).collect::<Vec<_>>() {
            let text = "this seat has been taken up in another window";
            self.dismiss(id, wire::notice(Code::SeatTaken, text));
            self.leave(id);
        }
        let limit = limits::CLIENTS_PER_SESSION;
        if self.present.len() >= limit || self.last_id == u32::MAX {
            return Err(wire::over_limit(format!("a session takes at most {limit} clients")));
        }
        let claim = |(place, (_, id, other)): (usize, &(Instant, u32, Client))| {
            let has_key = client.has_key_of(other);
            (has_key || client.may_replace(other)).then_some((Some(*id) == busy, has_key, place))
        };
        let best = self.kept.iter().enumerate().filter_map(claim).max();
        let id = if let Some((.., place)) = best {
            let (_, id, earlier) = self.kept.remove(place);
            (client.key, client.has_tools) = (earlier.key, earlier.has_tools);
            id
        } else {
            client.key = crate::id::random().map_err(wire::unavailable)?;
            self.last_id += 1;
            self.last_id
        };
        client.has_tools &= !self.barred.contains(&client.person());
        self.present.insert(id, client);
        self.is_changed = true;
        Ok((id, best.is_some()))
    }

    pub fn leave(&mut self, id: u32) {
        self.kept.extend(self.present.remove(&id).map(|client| (Instant::now(), id, client)));
        if self.kept.len() > limits::CLIENTS_PER_SESSION {
            self.forget_a_kept_seat();
        }
        self.is_changed = true;
    }

    /// One of the link that has the most, and that did nothing if there is such. So a crowd of
    /// visitors pushes out only its own.
    fn forget_a_kept_seat(&mut self) {
        let mut counts: BTreeMap<&str, usize> = BTreeMap::new();
        self.kept.iter().for_each(|kept| *counts.entry(&kept.2.grant.token_id).or_default() += 1);
        let worth = |&place: &usize| {
            let Client { grant, applied_sequence, .. } = &self.kept[place].2;
            (
                rules::holds_tools(grant.role),
                Reverse(counts[&*grant.token_id]),
                *applied_sequence > 0,
            )
        };
        if let Some(place) = (0..self.kept.len()).min_by_key(worth) {
            self.kept.remove(place);
        }
    }

    /// Returns the ids of all the person's seats.
    pub fn remove(&mut self, id: u32, by: u32) -> Result<Vec<u32>, Notice> {
        let person = self.person_under(id, by)?;
        let passes: Vec<(u32, String)> =
            self.tabs(id, person.as_deref()).map(|(id, client)| (id, client.pass())).collect();
        for (id, pass) in &passes {
            self.removed_passes.extend(person.is_some().then(|| pass.clone()));
            self.dismiss(*id, removal());
            self.present.remove(id);
            self.kept.retain(|kept| kept.1 != *id);
        }
        self.is_changed = true;
        Ok(passes.into_iter().map(|(id, _)| id).collect())
    }

    /// Returns the ids of all the person's seats.
    pub fn allow_tools(&mut self, id: u32, by: u32, allowed: bool) -> Result<Vec<u32>, Notice> {
        let person = self.person_under(id, by)?;
        if !rules::holds_tools(self.get(id)?.grant.role) {
            return Err(wire::unavailable("a viewer only watches; send them a trainee's link"));
        }
        let tabs = self.tabs(id, person.as_deref()).map(|(id, client)| {
            client.has_tools = allowed;
            id
        });
        let ids = tabs.collect();
        if let Some(person) = person {
            if allowed {
                self.barred.remove(&person)
            } else {
                self.barred.insert(person)
            };
        }
        self.is_changed = true;
        Ok(ids)
    }

    /// Whose seat it is, if `by` may act on it. None for one's own, so that nobody shuts themselves out.
    fn person_under(&self, id: u32, by: u32) -> Result<Option<String>, Notice> {
        let (own, other) = (self.get(by)?, self.get(id)?);
        rules::over(own.grant.role, other.grant.role).map_err(wire::forbidden)?;
        Ok(Some(other.person()).filter(|person| *person != own.person()))
    }

    /// That seat and all the person's others, kept ones too.
    fn tabs(&mut self, id: u32, person: Option<&str>) -> impl Iterator<Item = (u32, &mut Client)> {
        let kept = self.kept.iter_mut().map(|(_, id, client)| (*id, client));
        let all = self.present.iter_mut().map(|(id, client)| (*id, client)).chain(kept);
        all.filter(move |(own, client)| *own == id || person == Some(&client.person()))
    }

    pub fn get(&self, id: u32) -> Result<&Client, Notice> {
        self.present
            .get(&id)
            .ok_or_else(|| wire::unavailable(format!("client {id} is not in this session")))
    }

    /// Whether its tools were taken. It need not be here just now.
    pub fn is_handless(&self, id: u32) -> bool {
        let kept = || self.kept.iter().find(|kept| kept.1 == id).map(|kept| &kept.2);
        self.present.get(&id).or_else(kept).is_some_and(|client| !client.has_tools)
    }

    pub fn update(&mut self, id: u32, change: impl FnOnce(&mut Client)) {
        self.present.entry(id).and_modify(change);
    }

    pub fn saved(&self) -> SavedSeats {
        let kept = self.kept.iter().filter(|(since, ..)| since.elapsed() < limits::SEAT_TIME);
        let all = kept.map(|(_, id, client)| (id, client)).chain(&self.present);
        let worthy = all.filter(|(_, client)| rules::holds_tools(client.grant.role));
        SavedSeats {
            clients: worthy.map(|(&id, client)| (id, client.clone())).collect(),
            removed_passes: self.removed_passes.clone(),
            barred: self.barred.clone(),
            last_id: self.last_id,
        }
    }

    pub fn count(&self) -> usize {
        self.present.len()
    }

    pub fn note_delay(&mut self, id: u32, delay: Duration) {
        let Some(client) = self.present.get_mut(&id) else { return };
        let delay_ms = delay.as_millis().clamp(1, u32::MAX.into()) as u32;
        if client.delay_ms == 0 || delay_ms.abs_diff(client.delay_ms) > 5 + client.delay_ms / 5 {
            client.delay_ms = delay_ms;
            self.delays_due.get_or_insert_with(|| Instant::now() + DELAY_INTERVAL);
        }
    }

    pub fn take_changed_roster(&mut self) -> Option<Roster> {
        let has_new_delays = self.delays_due.take_if(|due| *due <= Instant::now()).is_some();
        (mem::take(&mut self.is_changed) || has_new_delays).then(|| self.roster())
    }

    fn roster(&self) -> Roster {
        let member = |(&client_id, client): (&u32, &Client)| roster::Member {
            client_id,
            name: client.name.clone(),
            role: wire::role(client.grant.role),
            delay_ms: client.delay_ms,
            has_tools: client.has_tools,
        };
        Roster { members: self.present.iter().map(member).collect() }
    }

    fn dismiss(&mut self, id: u32, notice: Notice) {
        self.update(id, |client| _ = client.dismissal.send_replace(Some(notice)));
    }
}

fn removal() -> Notice {
    wire::notice(Code::Removed, "the instructor has removed you from this session")
}
