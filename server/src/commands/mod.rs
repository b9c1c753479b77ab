//! One file for each command, with its `Args` and its `run(args, output)`.

mod backup;
mod bench;
mod bridge;
mod choices;
mod coarsen;
mod compare;
mod demo;
mod demonstrate;
mod enhance;
mod export;
mod importing;
mod init;
mod inspect;
mod load;
mod looking;
mod replay;
mod reproduce;
mod resample;
mod serve;
mod signals;
mod solve;
mod storage;
mod task;
mod telling;
mod token;
mod worker;

use crate::output::Output;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Serve the built-in liver, an operation, or an example from the papers
    Demo(demo::Args),
    /// Have a script do an exercise, and print its report
    Demonstrate(demonstrate::Args),
    /// Say what a mesh, an image or a model holds
    Inspect(inspect::Args),
    /// Write a scene for some images, surfaces or a mesh
    Init(init::Args),
    /// Build a model from a scene
    Coarsen(coarsen::Args),
    /// Set every method of coarsening against a scene's fine mesh
    Compare(compare::Args),
    /// Run each paper's headline experiment, and print its figures beside the published ones
    Reproduce(reproduce::Args),
    /// Write a model's coarse mesh and tensors, for other solvers
    Export(export::Args),
    /// Find a model's equilibrium under each of some loads
    Solve(solve::Args),
    /// Write a model's scan as a load deforms it
    Resample(resample::Args),
    /// Time the server's tick on a model
    Bench(bench::Args),
    /// Serve models to browsers and gRPC clients
    Serve(serve::Args),
    /// Run the coarsening jobs of a shared database
    Worker(worker::Args),
    /// Copy a shared database and its bucket into a new data folder
    Backup(backup::Args),
    /// Copy a data folder, or a backup, into an empty database and its bucket
    Restore(backup::Args),
    /// Print a token, signed with PALPA_SECRET
    Token(token::Args),
    /// Step a model through a recording's inputs, and check that it gives the same bits
    Replay(replay::Args),
    /// Add rods, shells or finer tets to a recorded motion, for ParaView
    Enhance(enhance::Args),
    /// Drive a tool from an OpenIGTLink tracker, and send it the forces
    Bridge(bridge::Args),
    /// Measure a running server with real clients
    Load(load::Args),
    #[command(name = crate::catalogue::jobs::task::COMMAND, hide = true)]
    Task(task::Args),
}

impl Command {
    /// A server's child keeps no log, since its warnings may name a patient.
    pub fn keeps_a_log(&self) -> bool {
        !matches!(self, Self::Task(_))
    }

    pub fn run(self, output: Output) -> anyhow::Result<()> {
        match self {
            Self::Demo(args) => demo::run(args, output),
            Self::Demonstrate(args) => demonstrate::run(args, output),
            Self::Inspect(args) => inspect::run(args, output),
            Self::Init(args) => init::run(args, output),
            Self::Coarsen(args) => coarsen::run(args, output),
            Self::Compare(args) => compare::run(args, output),
            Self::Reproduce(args) => reproduce::run(args, output),
            Self::Export(args) => export::run(args, output),
            Self::Solve(args) => solve::run(args, output),
            Self::Resample(args) => resample::run(args, output),
            Self::Bench(args) => bench::run(args, output),
            Self::Serve(args) => serve::run(args, output),
            Self::Worker(args) => worker::run(args, output),
            Self::Backup(args) => backup::run(args, backup::Direction::Backup, output),
            Self::Restore(args) => backup::run(args, backup::Direction::Restore, output),
            Self::Token(args) => token::run(args, output),
            Self::Replay(args) => replay::run(args, output),
            Self::Enhance(args) => enhance::run(args, output),
            Self::Bridge(args) => bridge::run(args, output),
            Self::Load(args) => load::run(args, output),
            Self::Task(args) => task::run(args),
        }
    }
}
