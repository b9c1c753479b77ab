//! What a viewer sees, against the live state and against one whose every step converged.

use std::sync::Arc;

use anyhow::{Context, bail};
use palpa_codec::{Decoder, Plan};
use palpa_mesh::{Mark, Vec3};
use palpa_proto::{ServerMessage, server_message};
use palpa_sim::{Dynamics, Handling, Inputs, Operation, SurfaceView};
use prost::Message;
use serde::Serialize;

use crate::session::framer::Framer;
use crate::session::{Encoded, Epoch, arrange};

#[derive(Clone, Copy, Default, Serialize)]
pub struct Errors {
    pub codec_error_m: f64,
    pub solver_error_m: f64,
}

pub struct Verifier {
    pub errors: Errors,
    converged: Operation,
    uncut: Arc<Dynamics>,
    surface: SurfaceView,
    decoder: Decoder,
    epoch: u32,
}

impl Verifier {
    pub fn new(operation: Operation, plan: &Plan) -> anyhow::Result<Self> {
        let (uncut, decoder) =
            (operation.world().dynamics().clone(), Decoder::new(&plan.to_bytes())?);
        let (converged, surface) = (operation.converged(), SurfaceView::new(uncut.clone()));
        Ok(Self {
            errors: Errors::default(),
            converged,
            uncut,
            surface,
            decoder,
            epoch: Epoch::FIRST,
        })
    }

    pub fn check(
        &mut self,
        (inputs, handling): (&Inputs, &Handling),
        live: &Framer,
        encoded: &Encoded,
    ) -> anyhow::Result<()> {
        self.converged.step(inputs, handling, &mut |_| ()).context("the converged run failed")?;
        let world = self.converged.world();
        self.surface.follow(world.dynamics(), &world.posture(), world.report().has_moved);
        let Some(server_message::Kind::Frame(frame)) =
            ServerMessage::decode(&*encoded.message)?.kind
        else {
            bail!("the tick's message is not a frame");
        };
        if let Some(view) = encoded.frame.view.as_ref().filter(|view| view.epoch() != self.epoch) {
            (self.decoder, self.epoch) = (Decoder::new(&view.plan.to_bytes())?, view.epoch());
        }
        self.decoder.apply(&frame.vertices)?;
        let apart = |a: &[f32; 3], b: &[f32; 3]| Vec3::from_fn(|k, _| f64::from(a[k] - b[k]));
        let Errors { codec_error_m, solver_error_m } = &mut self.errors;
        for (live, seen) in live.displacements().iter().zip(self.decoder.displacements_m()) {
            *codec_error_m = codec_error_m.max(apart(live, seen).amax());
        }

        // The two runs' cuts differ a little, so they have only the uncut vertices off the wound in common.
        let (uncut, mut converged) = (&self.uncut.model().body().surface, Vec::new());
        arrange(uncut, self.surface.displacements(), &mut converged);
        let mut is_common = vec![true; uncut.carriers.len()];
        for dynamics in [live.surface.dynamics(), world.dynamics()] {
            let marked =
                dynamics.model().body().surface.triangles.iter().zip(dynamics.triangle_marks());
            let corners =
                marked.filter(|(_, mark)| **mark != Mark::Skin).flat_map(|(triangle, _)| triangle);
            corners
                .filter(|&&at| (at as usize) < uncut.outer_vertices)
                .for_each(|&at| is_common[at as usize] = false);
        }
        for ((live, converged), _) in
            live.displacements().iter().zip(&converged).zip(is_common).filter(|at| at.1)
        {
            *solver_error_m = solver_error_m.max(apart(live, converged).norm());
        }
        Ok(())
    }
}
