//! Who is in a session, and what each of them holds. A command changes only this, so however many
//! come between two ticks, the next tick costs the same and sees the latest.

mod client;
mod seats;
#[cfg(test)]
mod tests;
mod tool;
mod turn;

use std::collections::BTreeMap;
use std::mem;

use palpa_mesh::{MaterialPoint, Vec3};
use palpa_proto::{Guidance, Notice};
use palpa_sim::{Fitting, MAX_SPRINGS, MAX_TOOLS, SpringInput};

use self::client::Client;
pub use self::client::{Applicant, Dismissal};
pub use self::seats::SavedSeats;
use self::seats::Seats;
use self::tool::Tool;
pub use self::tool::ToolRequest;
pub use self::turn::News;
use super::observer::{Observer, Signal, Turn};
use super::orders::{Label, Orders};
use crate::access::rules;
use crate::{limits, wire};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Command {
    MoveTool {
        id: u32,
        request: ToolRequest,
    },
    RemoveTool {
        id: u32,
    },
    AttachSpring {
        id: u32,
        point: MaterialPoint,
        target_m: Vec3,
        stiffness_n_m: f64,
    },
    MoveSpring {
        id: u32,
        target_m: Vec3,
    },
    ReleaseSpring {
        id: u32,
    },
    Pause(bool),
    Reset,
    TakeOut,
    UndoCut,
    /// Only asks whether the client may; the session takes the ticks.
    Step,
    AllowTools {
        client_id: u32,
        allowed: bool,
    },
    RemovePerson {
        client_id: u32,
    },
    Guide(Guidance),
    Mark(Vec3),
    EndAttempt,
}

/// A client's id, and its own id for a tool or a spring.
type Key = (u32, u32);

/// The scope is no client's.
const SCOPE: Key = (0, 0);

#[derive(Default)]
pub struct Controls {
    pub seats: Seats,
    tools: BTreeMap<Key, Tool>,
    springs: BTreeMap<Key, SpringInput>,
    /// The simulation's ids are never used twice, so what is made anew starts afresh.
    last_input_id: u64,
    paused: bool,
    must_reset: bool,
    /// Those that the next reset leaves the tissue with.
    first_cuts: Vec<u8>,
    must_take_out: bool,
    /// Each takes a step of its own.
    undos: u8,
    turn: Option<Turn>,
    news: News,
    guidance: Guidance,
    is_guidance_changed: bool,
}

impl Controls {
    pub fn resumed(paused: bool, seats: SavedSeats) -> Self {
        Self { paused, seats: seats.into(), ..Self::default() }
    }

    pub fn join(&mut self, applicant: Applicant) -> Result<(u32, &Client), Notice> {
        let (id, is_back) =
            self.seats.join(applicant, self.turn.as_ref().map(|turn| turn.client_id))?;
        if is_back {
            self.forget(id);
        }
        Ok((id, self.seats.get(id)?))
    }

    /// Whether nobody is here, and nothing is going on.
    pub fn is_idle(&self) -> bool {
        self.seats.count() == 0 && self.turn.is_none()
    }

    /// Takes away all that a client holds.
    pub fn empty_hands(&mut self, client_id: u32) {
        self.tools.retain(|&(owner, _), _| owner != client_id);
        self.springs.retain(|&(owner, _), _| owner != client_id);
        self.seats.update(client_id, |client| client.has_lost_springs = true);
    }

    /// Whoever has gone also stops guiding.
    pub fn forget(&mut self, client_id: u32) {
        self.empty_hands(client_id);
        if self.guidance.client_id == client_id {
            (self.guidance, self.is_guidance_changed) = (Guidance::default(), true);
        }
    }

    pub fn is_paused(&self) -> bool {
        self.paused
    }

    pub fn apply(&mut self, client_id: u32, sequence: u32, command: Command) -> Result<(), Notice> {
        self.last_input_id += 1;
        let role = self.seats.get(client_id)?.grant.role;
        match command {
            Command::MoveTool { id, request } => self.move_tool((client_id, id), request)?,
            Command::RemoveTool { id } => _ = self.tools.remove(&(client_id, id)),
            Command::AttachSpring { id, point, target_m, stiffness_n_m } => {
                self.check_hands(client_id)?;
                if self.turn.is_some() {
                    return Err(wire::forbidden(
                        "an exercise is done with tools, not with springs",
                    ));
                }
                let key = (client_id, id);
                check_room(&self.springs, key, "springs", limits::SPRINGS_PER_CLIENT, MAX_SPRINGS)?;
                let spring = SpringInput { id: self.last_input_id, point, target_m, stiffness_n_m };
                self.springs.insert(key, spring);
            }
            Command::MoveSpring { id, target_m } => match self.springs.get_mut(&(client_id, id)) {
                Some(spring) => spring.target_m = target_m,
                None if self.seats.get(client_id)?.has_lost_springs => {}
                None => return Err(wire::invalid(format!("spring {id} is not attached"))),
            },
            Command::ReleaseSpring { id } => _ = self.springs.remove(&(client_id, id)),
            Command::Pause(paused) => self.paused = paused,
            Command::Reset => self.reset(),
            Command::TakeOut => self.must_take_out = self.check_hands(client_id).map(|()| true)?,
            Command::UndoCut => self.undos = self.undos.saturating_add(1),
            Command::Step => self.check_hands(client_id)?,
            Command::AllowTools { client_id: other, allowed } => {
                let tabs = self.seats.allow_tools(other, client_id, allowed)?;
                tabs.into_iter().filter(|_| !allowed).for_each(|tab| self.empty_hands(tab));
                // An instructor who had taken over gives way.
                let trainee = self.turn.as_ref().map(|turn| turn.client_id);
                if let Some(trainee) = trainee.filter(|&id| !self.seats.is_handless(id)) {
                    self.tools.retain(|&key, _| key == SCOPE || key.0 == trainee);
                }
            }
            Command::RemovePerson { client_id: other } => {
                for tab in self.seats.remove(other, client_id)? {
                    self.forget(tab);
                    if self.turn.as_ref().is_some_and(|turn| turn.client_id == tab) {
                        self.news.signal = Some(Signal::Stop);
                    }
                }
            }
            Command::Guide(guidance) => {
                (self.guidance, self.is_guidance_changed) =
                    (Guidance { client_id, ..guidance }, true);
            }
            Command::Mark(point) => {
                let turn = self.turn.as_ref().filter(|turn| turn.wants_mark);
                let turn = turn.ok_or_else(|| wire::unavailable("no exercise asks for a mark"))?;
                turn.check(client_id)?;
                self.news.signal.get_or_insert(Signal::Mark(point));
            }
            Command::EndAttempt => {
                let turn = self
                    .turn
                    .as_ref()
                    .ok_or_else(|| wire::unavailable("no attempt is going on"))?;
                if !rules::steps_into_attempts(role) {
                    turn.check(client_id)?;
                }
                self.news.signal.get_or_insert(Signal::Stop);
            }
        }
        self.seats.update(client_id, |client| client.applied_sequence = sequence);
        Ok(())
    }

    fn check_hands(&self, client_id: u32) -> Result<(), Notice> {
        let Client { has_tools, grant, .. } = self.seats.get(client_id)?;
        let is_taken_over = |turn: &Turn| {
            rules::steps_into_attempts(grant.role) && self.seats.is_handless(turn.client_id)
        };
        match &self.turn {
            _ if !has_tools => Err(wire::forbidden("the instructor has taken back your tools")),
            None if rules::plays_freely(grant) => Ok(()),
            None => Err(wire::forbidden("in practice, tools work only in an attempt")),
            Some(turn) if is_taken_over(turn) => Ok(()),
            Some(turn) => turn.check(client_id),
        }
    }

    pub fn check_start(&self, client_id: u32) -> Result<(), Notice> {
        if self.turn.is_some() {
            return Err(wire::unavailable("an attempt is going on; end it first"));
        }
        let has_tools = self.seats.get(client_id)?.has_tools;
        has_tools
            .then_some(())
            .ok_or_else(|| wire::unavailable("this person has no tools to do it with"))
    }

    /// Puts the tissue at rest for it.
    pub fn begin_turn(
        &mut self,
        mut turn: Turn,
        scope: Option<ToolRequest>,
        observer: Box<dyn Observer>,
    ) -> Result<(), Notice> {
        self.check_start(turn.client_id)?;
        self.reset();
        self.drop_tools();
        self.last_input_id += 1;
        self.tools.extend(scope.map(|request| (SCOPE, Tool::new(self.last_input_id, request))));
        (self.paused, self.first_cuts) = (false, mem::take(&mut turn.opening.cuts));
        self.resume_turn(turn, observer);
        Ok(())
    }

    pub fn resume_turn(&mut self, turn: Turn, observer: Box<dyn Observer>) {
        (self.turn, self.news) = (Some(turn), News { observer: Some(observer), signal: None });
    }

    pub fn turn(&self) -> Option<&Turn> {
        self.turn.as_ref()
    }

    pub fn end_turn(&mut self) {
        (self.turn, self.news) = Default::default();
    }

    pub fn drop_tools(&mut self) {
        self.tools.clear();
    }

    fn move_tool(
        &mut self,
        own @ (client_id, _): Key,
        mut request: ToolRequest,
    ) -> Result<(), Notice> {
        self.check_hands(client_id)?;
        let key = if request.is_scope() { SCOPE } else { own };
        self.turn.iter().for_each(|turn| turn.constrain(&mut request));
        if self
            .tools
            .iter()
            .any(|(other, tool)| *other != key && tool.request.shares_port_with(&request))
        {
            return Err(wire::unavailable("another instrument is in that port"));
        }
        check_room(&self.tools, key, "tools", limits::TOOLS_PER_CLIENT, MAX_TOOLS)?;
        match self.tools.get_mut(&key) {
            Some(tool) if tool.request.shape == request.shape => tool.follow(request),
            _ => _ = self.tools.insert(key, Tool::new(self.last_input_id, request)),
        }
        Ok(())
    }

    pub fn reset(&mut self) {
        (self.must_reset, self.must_take_out, self.undos) = (true, false, 0);
        self.first_cuts.clear();
        self.news.signal = self.turn.as_ref().map(|_| Signal::Stop);
        self.tools.values_mut().for_each(Tool::let_go);
        for (owner, _) in mem::take(&mut self.springs).into_keys() {
            self.seats.update(owner, |client| client.has_lost_springs = true);
        }
    }

    /// Overwrites `orders` with those of the next tick.
    pub fn gather(&mut self, orders: &mut Orders) -> News {
        orders.paused = self.paused;
        orders.reset = mem::take(&mut self.must_reset);
        orders.first_cuts = mem::take(&mut self.first_cuts);
        orders.inputs.tools.clear();
        orders.inputs.springs.clear();
        orders.labels.clear();
        orders.handling.blades.clear();
        orders.handling.fittings.clear();
        orders.handling.takes_out = !self.paused && mem::take(&mut self.must_take_out);
        orders.handling.undoes = !self.paused && self.undos > 0;
        self.undos -= u8::from(orders.handling.undoes);
        for (&(client_id, own_id), tool) in &mut self.tools {
            let input = tool.input();
            if !self.paused {
                tool.stepped();
            }
            orders.inputs.tools.push(input);
            orders.handling.blades.extend(tool.request.live_blade().map(|blade| (input.id, blade)));
            let ToolRequest { jaws, blade, is_cutting, instrument, fitting, .. } = tool.request;
            orders
                .handling
                .fittings
                .extend((fitting != Fitting::default()).then_some((input.id, fitting)));
            orders.labels.insert(
                input.id,
                Label { client_id, own_id, jaws, blade, is_cutting, instrument, fitting },
            );
        }
        for (&(client_id, own_id), &spring) in &self.springs {
            orders.inputs.springs.push(spring);
            orders.labels.insert(spring.id, Label { client_id, own_id, ..Label::default() });
        }
        let owners = orders.labels.values().map(|label| label.client_id);
        let applied = |id| Some((id, self.seats.get(id).ok()?.applied_sequence));
        orders.applied_sequences = owners.filter_map(applied).collect();
        mem::take(&mut self.news)
    }

    pub fn take_changed_guidance(&mut self) -> Option<Guidance> {
        mem::take(&mut self.is_guidance_changed).then_some(self.guidance)
    }
}

fn check_room<T>(
    held: &BTreeMap<Key, T>,
    key @ (client_id, _): Key,
    things: &str,
    per_client: usize,
    per_session: usize,
) -> Result<(), Notice> {
    if held.contains_key(&key) {
        Ok(())
    } else if held.range((client_id, 0)..=(client_id, u32::MAX)).count() >= per_client {
        Err(wire::over_limit(format!("a client may hold at most {per_client} {things}")))
    } else if held.len() >= per_session {
        Err(wire::over_limit(format!("a session takes at most {per_session} {things}")))
    } else {
        Ok(())
    }
}
