//! A comparison's columns, and its text.

use std::fmt::{self, Display, Formatter};

use super::measure::{Comparison, Figures};
use crate::output::rounded;

pub struct Column {
    pub title: &'static str,
    pub unit: &'static str,
    pub value: fn(&Figures) -> Option<f64>,
}

static COLUMNS: [Column; 8] = [
    Column { title: "Mean shape", unit: "%", value: |row| Some(row.pulls.mean_shape_percent) },
    Column { title: "Worst shape", unit: "%", value: |row| Some(row.pulls.worst_shape_percent) },
    Column { title: "Mean force", unit: "%", value: |row| Some(row.pulls.mean_force_percent) },
    Column { title: "Slight sag", unit: "%", value: |row| row.sag_percent },
    Column { title: "Overall sag", unit: "%", value: |row| row.overall_sag_percent },
    Column { title: "Full sag", unit: "%", value: |row| row.full_sag_percent },
    Column { title: "Coarsening", unit: " s", value: |row| Some(row.coarsen_s) },
    Column { title: "Step", unit: " ms", value: |row| row.step_ms },
];

impl Column {
    pub fn text(&self, figures: &Figures) -> String {
        (self.value)(figures).map_or("-".to_owned(), |value| rounded(value) + self.unit)
    }
}

impl Comparison {
    /// Those that some method has a figure in.
    pub fn columns(&self) -> impl Iterator<Item = &'static Column> {
        let all = || self.methods.iter().filter_map(|row| row.figures.as_ref());
        COLUMNS.iter().filter(move |column| all().any(|figures| (column.value)(figures).is_some()))
    }

    /// The headings, the fine mesh's row, and a row for each method that gave a model.
    pub fn cells(&self) -> Vec<Vec<String>> {
        let row = |first: [String; 2], middle: &dyn Fn(&Column) -> String, last: String| {
            first.into_iter().chain(self.columns().map(middle)).chain([last]).collect()
        };
        let list =
            |hz: &[f64]| hz.iter().map(|hz| format!("{hz:.2}")).collect::<Vec<_>>().join(", ");
        let mut rows = vec![
            row(
                ["Method", "Unknowns"].map(String::from),
                &|column| column.title.into(),
                "Lowest Hz".into(),
            ),
            row(
                ["fine mesh", ""].map(String::from),
                &|_| String::new(),
                list(&self.fine_frequencies_hz),
            ),
        ];
        for (method, figures) in self.figures() {
            let first = [method.to_owned(), figures.unknowns.to_string()];
            rows.push(row(first, &|column| column.text(figures), list(&figures.frequencies_hz)));
        }
        rows
    }

    pub fn figures(&self) -> impl Iterator<Item = (&'static str, &Figures)> {
        self.methods.iter().filter_map(|row| Some((row.method, row.figures.as_ref()?)))
    }

    pub fn failures(&self) -> impl Iterator<Item = String> {
        self.methods
            .iter()
            .filter_map(|row| Some(format!("{} failed: {}", row.method, row.error.as_ref()?)))
    }

    pub fn setting(&self) -> String {
        let Self { tets, unknowns, pulls, .. } = self;
        format!("{tets} tets, at most {unknowns} unknowns, {pulls} pulls")
    }
}

impl Display for Comparison {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        writeln!(f, "{:?}: {}. Errors are against the fine mesh.", self.name, self.setting())?;
        let rows = self.cells();
        let width = |column: usize| rows.iter().map(|row| row[column].len()).max().unwrap_or(0);
        for row in &rows {
            write!(f, "{:1$}", row[0], width(0))?;
            (1..row.len())
                .try_for_each(|column| write!(f, "  {:>1$}", row[column], width(column)))?;
            writeln!(f)?;
        }
        self.failures().try_for_each(|failure| writeln!(f, "{failure}"))
    }
}
