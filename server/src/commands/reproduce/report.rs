//! An experiment, its figures, and their text.

use std::fmt::{self, Display, Formatter};

use serde::Serialize;

use crate::output::rounded;

/// A paper's headline experiment.
#[derive(Serialize)]
pub struct Experiment {
    /// That of the paper's method.
    pub name: &'static str,
    pub paper: &'static str,
    pub summary: &'static str,
    /// Where Palpa's set-up is not the paper's.
    pub differences: &'static [&'static str],
    #[serde(skip)]
    pub run: fn() -> anyhow::Result<Vec<Figure>>,
}

/// One measurement, in the unit that its title names.
#[derive(Serialize)]
pub struct Figure {
    title: String,
    palpa: f64,
    /// None if the paper gives no number.
    published: Option<f64>,
}

impl Figure {
    /// One that the paper has a number for.
    pub fn beside(title: impl Into<String>, palpa: f64, published: f64) -> Self {
        Self { title: title.into(), palpa, published: Some(published) }
    }

    /// One that the paper shows only in pictures, or not at all.
    pub fn alone(title: impl Into<String>, palpa: f64) -> Self {
        Self { title: title.into(), palpa, published: None }
    }
}

/// An experiment that has been run.
#[derive(Serialize)]
pub struct Report {
    #[serde(flatten)]
    experiment: &'static Experiment,
    figures: Vec<Figure>,
}

impl Report {
    /// Runs it.
    pub fn of(experiment: &'static Experiment) -> anyhow::Result<Self> {
        Ok(Self { experiment, figures: (experiment.run)()? })
    }
}

impl Display for Report {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let Experiment { name, paper, summary, differences, .. } = self.experiment;
        let width = self.figures.iter().map(|figure| figure.title.len()).max().unwrap_or(0);
        writeln!(f, "{name}: {paper}\n{summary}")?;
        writeln!(f, "  {:width$}  {:>9}  {:>9}", "", "Palpa", "Published")?;
        for Figure { title, palpa, published } in &self.figures {
            let published = published.map_or("-".to_owned(), rounded);
            writeln!(f, "  {title:width$}  {:>9}  {published:>9}", rounded(*palpa))?;
        }
        writeln!(f, "How the set-up differs:")?;
        differences.iter().try_for_each(|difference| writeln!(f, "  - {difference}"))
    }
}
