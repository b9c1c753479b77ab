//! What one tool, spring or pull asks of the tissue in a step.

use palpa_mesh::{Mat3, Vec3};

use super::Constraint;
use crate::solid::Solid;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Actor {
    Tool(u64),
    Spring(u64),
    /// The edge of a tool, while it is in the tissue.
    Blade(u64),
    /// Of a static load. It does not give way.
    Pull(usize),
}

/// A small rigid motion.
#[derive(Clone, Copy, Debug, Default)]
pub struct Twist {
    pub way_m: Vec3,
    pub turn_rad: Vec3,
}

impl Twist {
    pub fn at(&self, lever: &Vec3) -> Vec3 {
        self.way_m + self.turn_rad.cross(lever)
    }
}

/// The turn that keeps a shaft in the port at `pivot` from its tip, as that goes some way.
pub fn swing(pivot: &Vec3, way_m: &Vec3) -> Vec3 {
    way_m.cross(pivot) / pivot.norm_squared()
}

/// The spring by which a hand leads a massless actor. Under a force `f` on it, the actor moves by
/// `lead + compliance f`, and it turns likewise. At the cap, the compliance grows instead of `f`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Coupling {
    /// Of the actor, as the step begins.
    pub origin: Vec3,
    pub lead: Twist,
    pub compliance_m_n: f64,
    pub turning_compliance_rad_nm: f64,
    pub cap_n: f64,
    /// The compliance as the cap leaves it: a first guess, and then the answer.
    pub yielded_m_n: f64,
    /// From the origin to a port. The actor then only slides through that and pivots about it: a way
    /// `u` comes with the turn `-p x u / |p|^2`.
    pub pivot: Option<Vec3>,
}

impl Coupling {
    /// The force at the origin that does the work of this force and torque, as far as the actor is
    /// free to go there.
    #[inline(always)]
    pub fn drive_n(&self, force_n: &Vec3, torque_nm: &Vec3) -> Vec3 {
        self.pivot.map_or(*force_n, |pivot| force_n + pivot.cross(torque_nm) / pivot.norm_squared())
    }

    /// How they move the actor.
    #[inline(always)]
    pub fn give(&self, force_n: &Vec3, torque_nm: &Vec3) -> Twist {
        let way_m = self.drive_n(force_n, torque_nm) * self.yielded_m_n;
        let free = torque_nm * self.turning_compliance_rad_nm;
        Twist { way_m, turn_rad: self.pivot.map_or(free, |pivot| swing(&pivot, &way_m)) }
    }

    /// How the point at a lever follows the origin, when nothing else turns the actor.
    pub fn leverage(&self, lever: &Vec3) -> Mat3 {
        let swing =
            |pivot: Vec3| lever.cross_matrix() * pivot.cross_matrix() / pivot.norm_squared();
        Mat3::identity() + self.pivot.map_or(Mat3::zeros(), swing)
    }

    /// Guesses that one which was at its cap still is.
    pub fn after(mut self, last: Option<&Self>) -> Self {
        let may_yield = last.is_none_or(|last| last.yielded_m_n > last.compliance_m_n);
        let at_cap =
            if may_yield && self.cap_n > 0.0 { self.lead.way_m.norm() / self.cap_n } else { 0.0 };
        self.yielded_m_n = self.compliance_m_n.max(at_cap);
        self
    }
}

#[derive(Clone, Debug)]
pub struct Action {
    pub actor: Actor,
    /// Sorted by key.
    pub constraints: Vec<Constraint>,
    pub coupling: Coupling,
    /// A tool's, as the step begins.
    pub solid: Option<Solid>,
    /// Whether the edges under it should be quadratic.
    pub is_enriched: bool,
    /// Where the user wants the actor, and how far that has moved since the last step.
    pub hand: Vec3,
    pub hand_travel: Vec3,
    /// The share of its last travel that the hand has made again.
    pub steadiness: f64,
    /// How far the hand would go within the step for each further newton, once that is solved.
    pub sudden_compliance_m_n: Mat3,
    /// The share of its motion that the actor makes. It is less than all after an unfinished solve.
    pub reached_share: f64,
}

impl Action {
    /// Follows on from the actor's `last` action, with its forces.
    pub fn new(
        actor: Actor,
        mut constraints: Vec<Constraint>,
        coupling: Coupling,
        hand: Vec3,
        last: Option<&Self>,
    ) -> Self {
        constraints.sort_unstable_by_key(|constraint| constraint.key);
        last.iter().for_each(|last| super::inherit_forces(&mut constraints, &last.constraints));
        let hand_travel = last.map_or(Vec3::zeros(), |last| hand - last.hand);
        let before = last.map_or(Vec3::zeros(), |last| last.hand_travel);
        Self {
            actor,
            constraints,
            coupling: coupling.after(last.map(|last| &last.coupling)),
            solid: None,
            is_enriched: false,
            hand,
            hand_travel,
            steadiness: (hand_travel.dot(&before) / (before.norm_squared() + 1e-18))
                .clamp(0.0, 1.0),
            sudden_compliance_m_n: Mat3::zeros(),
            reached_share: 1.0,
        }
    }

    /// Goes back to the first guess.
    pub fn forget_solution(&mut self) {
        self.constraints
            .iter_mut()
            .for_each(|constraint| constraint.force_n = constraint.last_force_n);
        self.coupling = self.coupling.after(None);
        self.reached_share = 1.0;
    }

    /// The force and the torque on the actor.
    pub fn wrench(&self) -> (Vec3, Vec3) {
        let (mut force_n, mut torque_nm) = (Vec3::zeros(), Vec3::zeros());
        for constraint in &self.constraints {
            if let Some((lever, sign)) = constraint.lever() {
                force_n += constraint.force_n * sign;
                torque_nm += lever.cross(&constraint.force_n) * sign;
            }
        }
        (force_n, torque_nm)
    }

    /// How the actor moves in the step.
    pub fn reached(&self) -> Twist {
        let Twist { way_m, turn_rad } = self.motion();
        Twist { way_m: way_m * self.reached_share, turn_rad: turn_rad * self.reached_share }
    }

    /// How its coupling would have it move.
    pub fn motion(&self) -> Twist {
        let (lead, (force_n, torque_nm)) = (self.coupling.lead, self.wrench());
        let give = self.coupling.give(&force_n, &torque_nm);
        Twist { way_m: lead.way_m + give.way_m, turn_rad: lead.turn_rad + give.turn_rad }
    }

    /// What the coupling passes on to the hand, by its own law, where the actor has come to be.
    pub fn felt_force_n(&self) -> Vec3 {
        let Coupling { compliance_m_n, yielded_m_n, cap_n, .. } = self.coupling;
        let (force_n, torque_nm) = self.wrench();
        let drive_n = self.coupling.drive_n(&force_n, &torque_nm);
        (drive_n * (yielded_m_n / compliance_m_n)).cap_magnitude(cap_n)
    }

    /// Done on the tissue in the step. Pushing out what had sunk into the actor counts too.
    pub fn work_j(&self) -> f64 {
        let ((force_n, torque_nm), motion) = (self.wrench(), self.motion());
        let recovery = |constraint: &Constraint| {
            Some((-constraint.touch?.clearance_m).max(0.0) * constraint.force_n.norm())
        };
        self.constraints.iter().filter_map(recovery).sum::<f64>()
            - force_n.dot(&motion.way_m)
            - torque_nm.dot(&motion.turn_rad)
    }

    pub fn is_tied(&self) -> bool {
        self.constraints.iter().any(|constraint| constraint.touch.is_none())
    }

    /// The constraint that is nearest to bearing force.
    pub fn nearest(&self) -> Option<&Constraint> {
        let gap = |at: &Constraint| at.touch.map_or(f64::MIN, |touch| touch.clearance_m);
        self.constraints.iter().min_by(|a, b| gap(a).total_cmp(&gap(b)))
    }

    /// Each constraint's share of the force. Ties bear it evenly. With no force, the nearest does.
    pub fn pressure(&self) -> impl Iterator<Item = f64> {
        let (is_tied, nearest) = (self.is_tied(), self.nearest().map(|nearest| nearest.key));
        let sizes = self.constraints.iter().map(move |constraint| match is_tied {
            true => f64::from(constraint.touch.is_none()),
            false => constraint.force_n.norm() + 1e-12 * f64::from(Some(constraint.key) == nearest),
        });
        let total: f64 = sizes.clone().sum();
        sizes.map(move |size| size / total)
    }

    /// Where that pressure is centred, at rest.
    pub fn centre(&self) -> Vec3 {
        let shares = self.constraints.iter().zip(self.pressure());
        shares.filter_map(|(at, share)| Some(at.sites().next()?.rest * share)).sum()
    }
}
