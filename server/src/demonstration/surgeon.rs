//! What a script knows, and how it passes time. Times are simulated seconds.

use std::collections::BTreeMap;

use anyhow::{Context, ensure};
use palpa_mesh::Vec3;
use palpa_model::{Model, TrocarRole};
use palpa_proto::client_message::Kind as Request;
use palpa_proto::{AttemptState, Care, Frame, Mark, MoveTool, TakeOut};
use tokio::runtime::Handle;

use super::attendance::Attendance;
use crate::training::anatomy::{Anatomy, Glossary, Part, Posed, nearest};
use crate::wire;

pub struct Surgeon {
    attendance: Attendance,
    anatomy: Anatomy,
    glossary: Glossary,
    mistake: Option<&'static str>,
    /// By their ids: each as it is wanted, and as it was last sent.
    pub(super) tools: BTreeMap<u32, [MoveTool; 2]>,
    pub(super) last_tool_id: u32,
}

impl Surgeon {
    pub(super) fn new(
        attendance: Attendance,
        anatomy: Anatomy,
        glossary: Glossary,
        mistake: Option<&'static str>,
    ) -> Self {
        Self { attendance, anatomy, glossary, mistake, tools: BTreeMap::new(), last_tool_id: 0 }
    }

    /// Whether it is to make this mistake.
    pub fn errs(&self, mistake: &str) -> bool {
        self.mistake == Some(mistake)
    }

    /// Uncut.
    pub fn model(&self) -> &Model {
        &self.anatomy.model
    }

    pub fn frame(&self) -> &Frame {
        &self.attendance.frame
    }

    pub fn care(&self) -> &Care {
        &self.attendance.care
    }

    pub fn attempt(&self) -> &AttemptState {
        &self.attendance.attempt
    }

    /// The present one, from 0.
    pub fn step(&self) -> usize {
        self.attempt().steps.iter().take_while(|step| step.done).count()
    }

    pub fn down(&self) -> Vec3 {
        self.anatomy.down()
    }

    pub fn port(&self, role: TrocarRole) -> anyhow::Result<Vec3> {
        let port = self.anatomy.port(role);
        Ok(port.with_context(|| format!("the model has no {} port", role.name()))?.position_m)
    }

    /// By any name that its exercise could use.
    pub fn part(&self, name: &str) -> anyhow::Result<Part> {
        Ok(self.glossary.resolve(&self.anatomy, &name.into())?)
    }

    pub fn posed(&self) -> Posed<'_> {
        let Attendance { frame, displacements, .. } = &self.attendance;
        Posed { anatomy: &self.anatomy, frame, displacements }
    }

    /// Where a point at rest is now. It moves as the nearest place of one part does.
    pub fn now_of(&self, part: &Part, rest_m: Vec3) -> Vec3 {
        let site = nearest(&part.sites, rest_m, |site| site.rest_m);
        rest_m + site.map_or(Vec3::zeros(), |site| self.posed().displacement(site))
    }

    /// Where a part's fibres and segments are that still hold.
    pub fn intact(&self, part: &Part) -> Vec<Vec3> {
        self.posed().intact(part)
    }

    pub fn mark(&mut self, rest_m: Vec3) -> anyhow::Result<()> {
        self.send(Request::Mark(Mark { rest_point_m: wire::vector(rest_m) }))?;
        self.wait(0.1)
    }

    pub fn take_out(&mut self) -> anyhow::Result<()> {
        self.send(Request::TakeOut(TakeOut {}))?;
        self.wait(0.1)
    }

    pub fn wait(&mut self, seconds: f64) -> anyhow::Result<()> {
        self.until(seconds, |_| false).map(drop)
    }

    /// Says whether it came to hold within so long.
    pub fn until(
        &mut self,
        seconds: f64,
        mut holds: impl FnMut(&Self) -> bool,
    ) -> anyhow::Result<bool> {
        let mut waited_s = 0.0;
        while !holds(self) {
            if waited_s >= seconds {
                return Ok(false);
            }
            waited_s += self.tick()?;
        }
        Ok(true)
    }

    /// The script gives up if it does not come to hold.
    pub fn expect(
        &mut self,
        what: &str,
        seconds: f64,
        holds: impl FnMut(&Self) -> bool,
    ) -> anyhow::Result<()> {
        ensure!(
            self.until(seconds, holds)?,
            "it waited in vain for {what}, at step {} ({})",
            self.step() + 1,
            self.attempt().status
        );
        Ok(())
    }

    /// Sends the tools that have changed, and gives the time until the next frame.
    pub(super) fn tick(&mut self) -> anyhow::Result<f64> {
        Handle::current().block_on(async {
            for [wanted, sent] in self.tools.values_mut().filter(|[wanted, sent]| wanted != sent) {
                sent.clone_from(wanted);
                self.attendance.send(Request::MoveTool(wanted.clone())).await?;
            }
            self.attendance.tick().await
        })
    }

    pub(super) fn send(&mut self, request: Request) -> anyhow::Result<()> {
        Handle::current().block_on(self.attendance.send(request))
    }

    pub(super) fn finish(self) -> anyhow::Result<()> {
        Handle::current().block_on(self.attendance.finish())
    }
}
