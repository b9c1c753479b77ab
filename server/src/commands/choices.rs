//! Arguments whose values come from the libraries' own lists.

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use palpa_coarsen::{METHODS, Method, Options};
use palpa_model::Integrator;
use palpa_scene::Demo;

use crate::catalogue::jobs::Settings;

#[derive(clap::Args)]
pub struct Coarsening {
    /// How to coarsen [default: ports, or what suits a demo]
    #[arg(long, value_parser = method())]
    method: Option<&'static Method>,
    /// The most scalar unknowns that the model may have: more are truer, and fewer are faster
    /// [default: 6000, or what suits a demo]
    #[arg(long, value_name = "N")]
    unknowns: Option<usize>,
    /// How sessions step the model
    #[arg(long, default_value = Integrator::default().name(), value_parser = integrator())]
    integrator: Integrator,
    /// For `adaptive`: the share of error in stress past which a tet splits [default: 0.01]
    #[arg(long, value_name = "SHARE")]
    tolerance: Option<f64>,
    /// For `adaptive`: the most tets in a step [default: 12000]
    #[arg(long, value_name = "N")]
    front: Option<usize>,
}

impl Coarsening {
    /// What is not given is what suits the demo, if there is one.
    pub fn options(&self, demo: Option<&Demo>) -> anyhow::Result<Options> {
        let method = self.method.map(|method| method.name).or(demo.map(|demo| demo.method));
        let settings = Settings {
            unknowns: self.unknowns.or(demo.map(|demo| demo.unknowns)),
            method: method.map(str::to_owned),
            integrator: Some(self.integrator.name().to_owned()),
            tolerance: self.tolerance,
            front: self.front,
            accuracy: None,
        };
        settings.options().map_err(anyhow::Error::msg)
    }
}

pub fn method() -> impl TypedValueParser<Value = &'static Method> {
    one_of(METHODS.iter(), |method| (method.name, method.summary))
}

pub fn demo() -> impl TypedValueParser<Value = &'static Demo> {
    one_of(Demo::all(), |demo| (demo.name, demo.summary))
}

fn integrator() -> impl TypedValueParser<Value = Integrator> {
    let describe = |integrator: &Integrator| match integrator {
        Integrator::Bdf2 => (integrator.name(), "damped, as tissue is"),
        Integrator::Midpoint => (integrator.name(), "lively and undamped"),
    };
    one_of(Integrator::ALL.iter(), describe).map(|&integrator| integrator)
}

/// `describe` gives a choice's name and its help.
pub fn one_of<T: Sync + 'static>(
    all: impl Iterator<Item = &'static T>,
    describe: fn(&T) -> (&'static str, &'static str),
) -> impl TypedValueParser<Value = &'static T> {
    let all: Vec<&T> = all.collect();
    let values =
        all.iter().copied().map(describe).map(|(name, help)| PossibleValue::new(name).help(help));
    PossibleValuesParser::new(values).map(move |name| {
        all.iter().copied().find(|one| describe(one).0 == name).expect("clap checked it")
    })
}
