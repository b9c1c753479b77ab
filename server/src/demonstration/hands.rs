//! How a script holds and moves its instruments. A change is sent when time next passes.

use anyhow::Context;
use nalgebra::{Isometry3, UnitQuaternion};
use palpa_mesh::Vec3;
use palpa_model::TrocarRole;
use palpa_proto::client_message::Kind as Request;
use palpa_proto::{Blade, Instrument, Jaws, MoveTool, RemoveTool, ToolState};

use super::kit::{self, Free};
use super::surgeon::Surgeon;
use crate::training::anatomy::{facing, pose_of};
use crate::training::{FIRST_DEPTH_M, scope_pose};
use crate::wire;

const JAWS_S: f64 = 0.3;

/// One instrument, for as long as the script holds it.
#[derive(Clone, Copy, PartialEq)]
pub struct Hand(u32);

impl Surgeon {
    /// A little way in, toward the port's aim. It takes the place of what is in that port, and
    /// a scope that is there stays where it is.
    pub fn insert(&mut self, role: TrocarRole, instrument: Instrument) -> anyhow::Result<Hand> {
        let port_m = wire::vector(self.port(role)?);
        let there = self.tools.iter().find(|(_, [tool, _])| tool.port_m == port_m);
        there.map(|(&id, _)| Hand(id)).into_iter().try_for_each(|old| self.remove(old))?;
        let port = self.posed().anatomy.port(role).context("it was there just now")?;
        let inward = (port.aim_m - port.position_m).normalize();
        let tip = port.position_m + inward * FIRST_DEPTH_M;
        let pose = Isometry3::from_parts(tip.into(), facing(-inward, -self.down()));
        let scope =
            self.frame().tools.iter().find(|tool| tool.client_id == 0 && tool.port_m == port_m);
        let hand = scope.map_or(wire::pose(pose), |scope| scope.pose);
        self.hold(MoveTool { port_m, hand, ..kit::ported(instrument) })
    }

    /// It is lifted at first. `shaft` runs from its tip to its handle.
    pub fn take(&mut self, tool: Free, tip: Vec3, shaft: Vec3) -> anyhow::Result<Hand> {
        let hand = wire::pose(Isometry3::from_parts(tip.into(), facing(shaft, -self.down())));
        self.hold(MoveTool { hand, lifted: true, ..kit::free(tool) })
    }

    fn hold(&mut self, tool: MoveTool) -> anyhow::Result<Hand> {
        self.last_tool_id += 1;
        let hand = Hand(self.last_tool_id);
        self.tools.insert(hand.0, [MoveTool { tool_id: hand.0, ..tool }, MoveTool::default()]);
        self.expect("an instrument to appear", 10.0, |own| own.state(hand).is_some())?;
        Ok(hand)
    }

    pub fn remove(&mut self, hand: Hand) -> anyhow::Result<()> {
        self.tools.remove(&hand.0);
        self.send(Request::RemoveTool(RemoveTool { tool_id: hand.0 }))
    }

    pub fn tool(&mut self, hand: Hand) -> &mut MoveTool {
        &mut self.tools.get_mut(&hand.0).expect("a script uses no instrument that it has removed")
            [0]
    }

    /// As the last frame has it.
    pub fn state(&self, hand: Hand) -> Option<&ToolState> {
        let port_m = self.tools.get(&hand.0)?[0].port_m;
        self.frame().tools.iter().find(|tool| match tool.client_id {
            // The scope is no client's.
            0 => tool.port_m == port_m,
            client_id => (client_id, tool.tool_id) == (self.attempt().client_id, hand.0),
        })
    }

    /// Where it is wanted.
    pub fn hand(&self, hand: Hand) -> Isometry3<f64> {
        pose_of(self.tools[&hand.0][0].hand)
    }

    /// With its shaft through its port or else as it is, and its y as near to a direction as can be.
    pub fn pose_at(&self, hand: Hand, tip: Vec3, y_toward: Vec3) -> Isometry3<f64> {
        let shaft = self.shaft(hand, tip).unwrap_or(self.hand(hand).rotation * Vec3::z());
        Isometry3::from_parts(tip.into(), facing(shaft, y_toward))
    }

    fn shaft(&self, hand: Hand, tip: Vec3) -> Option<Vec3> {
        self.tools[&hand.0][0].port_m.map(|port| wire::from_vector(Some(port)) - tip)
    }

    /// At once. A shaft in a port swings the shortest way to stay in it.
    pub fn put(&mut self, hand: Hand, mut pose: Isometry3<f64>) {
        let shaft = self.shaft(hand, pose.translation.vector);
        let swing = shaft
            .and_then(|at| UnitQuaternion::rotation_between(&(pose.rotation * Vec3::z()), &at));
        pose.rotation = swing.unwrap_or_default() * pose.rotation;
        pose.rotation.renormalize();
        self.tool(hand).hand = wire::pose(pose);
    }

    /// Calls `act` before each tick, with a share that rises from 0 to 1 with the least jerk.
    pub fn over(
        &mut self,
        seconds: f64,
        mut act: impl FnMut(&mut Self, f64),
    ) -> anyhow::Result<()> {
        let mut passed_s = 0.0;
        loop {
            let time = if passed_s < seconds { passed_s / seconds } else { 1.0 };
            act(self, time.powi(3) * (10.0 - 15.0 * time + 6.0 * time * time));
            passed_s += self.tick()?;
            if time >= 1.0 {
                return Ok(());
            }
        }
    }

    pub fn follow(
        &mut self,
        hand: Hand,
        seconds: f64,
        mut path: impl FnMut(f64) -> Isometry3<f64>,
    ) -> anyhow::Result<()> {
        self.over(seconds, |own, share| own.put(hand, path(share)))
    }

    pub fn move_all(
        &mut self,
        goals: &[(Hand, Isometry3<f64>)],
        seconds: f64,
    ) -> anyhow::Result<()> {
        let starts: Vec<_> = goals.iter().map(|&(hand, _)| self.hand(hand)).collect();
        self.over(seconds, |own, share| {
            for (start, (hand, goal)) in starts.iter().zip(goals) {
                own.put(*hand, start.try_lerp_slerp(goal, share, 1e-9).unwrap_or(*goal));
            }
        })
    }

    pub fn move_pose(
        &mut self,
        hand: Hand,
        pose: Isometry3<f64>,
        seconds: f64,
    ) -> anyhow::Result<()> {
        self.move_all(&[(hand, pose)], seconds)
    }

    pub fn move_to(&mut self, hand: Hand, tip: Vec3, seconds: f64) -> anyhow::Result<()> {
        self.reach(hand, |_| tip, seconds)
    }

    /// Toward a place that may move meanwhile.
    pub fn reach(
        &mut self,
        hand: Hand,
        mut tip: impl FnMut(&Self) -> Vec3,
        seconds: f64,
    ) -> anyhow::Result<()> {
        let start = self.hand(hand);
        self.over(seconds, |own, share| {
            let place = start.translation.vector.lerp(&tip(own), share);
            own.put(hand, Isometry3::from_parts(place.into(), start.rotation));
        })
    }

    /// About its own z.
    pub fn roll(&mut self, hand: Hand, angle_rad: f64, seconds: f64) -> anyhow::Result<()> {
        let start = self.hand(hand);
        self.follow(hand, seconds, |share| {
            start * Isometry3::rotation(Vec3::z() * share * angle_rad)
        })
    }

    pub fn look_at(
        &mut self,
        scope: Hand,
        target: Vec3,
        distance_m: f64,
        seconds: f64,
    ) -> anyhow::Result<()> {
        let pose = scope_pose(&self.tools[&scope.0][0], target, distance_m, -self.down());
        self.move_pose(scope, pose, seconds)
    }

    pub fn set_opening(&mut self, hand: Hand, opening: f64, seconds: f64) -> anyhow::Result<()> {
        let Some(start) = self.tool(hand).opening else {
            self.tool(hand).set_jaws(if opening < 0.5 { Jaws::Shut } else { Jaws::Open });
            return self.wait(seconds);
        };
        self.over(seconds, |own, share| {
            own.tool(hand).opening = Some((start + share * (opening - start)).clamp(0.0, 1.0));
        })
    }

    pub fn open(&mut self, hand: Hand) -> anyhow::Result<()> {
        self.set_opening(hand, 1.0, JAWS_S)
    }

    pub fn shut(&mut self, hand: Hand) -> anyhow::Result<()> {
        self.set_opening(hand, 0.0, JAWS_S)
    }

    /// The pedal of a hook, a coagulator or suction.
    pub fn power(&mut self, hand: Hand, is_on: bool) {
        let tool = self.tool(hand);
        *(if tool.blade() == Blade::Hook { &mut tool.cutting } else { &mut tool.active }) = is_on;
    }

    pub fn lift(&mut self, hand: Hand, is_lifted: bool) {
        self.tool(hand).lifted = is_lifted;
    }
}
