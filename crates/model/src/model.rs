use palpa_algebra::BlockMatrix;
use palpa_mesh::{Body, Mat3};

use crate::{Accuracy, Cell, InvalidModel, Moment, Reduction, Settings, checks};

/// A fine body with its coarse stand-in.
#[derive(Clone, Debug, PartialEq)]
pub struct Model {
    body: Body,
    reduction: Reduction,
    /// The name of what made it. Simulation does not read this.
    pub method: String,
    /// How sessions step it.
    pub integrator: Integrator,
    /// Its errors against its own fine mesh.
    pub accuracy: Accuracy,
    /// What its scene says of motion and tools.
    pub settings: Settings,
    /// How far the default probe's live force on this mesh is from that on a finer one, as a signed
    /// share from -1 to 100. None if it was not measured.
    pub mesh_error: Option<f64>,
}

/// A rule for stepping through time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Integrator {
    /// Damped, as tissue is.
    #[default]
    Bdf2,
    /// Undamped.
    Midpoint,
}

impl Integrator {
    /// Every rule, with the default first.
    pub const ALL: [Self; 2] = [Self::Bdf2, Self::Midpoint];

    /// The word for it on the command line and in reports.
    pub fn name(self) -> &'static str {
        match self {
            Self::Bdf2 => "bdf2",
            Self::Midpoint => "midpoint",
        }
    }

    /// The one whose [`Self::name`] this is.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|integrator| integrator.name() == name)
    }
}

impl Model {
    /// Checks that the reduction fits the body. `method` names what made it.
    pub fn new(body: Body, reduction: Reduction, method: &str) -> Result<Self, InvalidModel> {
        checks::check(&body, &reduction, |_| false)?;
        let (integrator, accuracy, settings, mesh_error) = Default::default();
        let method = method.to_owned();
        Ok(Self { body, reduction, method, integrator, accuracy, settings, mesh_error })
    }

    /// This model with another body and other cells. `earlier` gives the number of each cell that
    /// is one of this model's.
    pub fn revised(
        &self,
        body: Body,
        reduction: Reduction,
        earlier: &[Option<usize>],
    ) -> Result<Self, InvalidModel> {
        checks::check(&body, &reduction, |cell| earlier.get(cell).is_some_and(Option::is_some))?;
        let (method, settings) = (self.method.clone(), self.settings.clone());
        let (integrator, accuracy, mesh_error) =
            (self.integrator, Accuracy::default(), self.mesh_error);
        Ok(Self { body, reduction, method, integrator, accuracy, settings, mesh_error })
    }

    /// The coarse stand-in, which is what a simulation steps.
    pub fn reduction(&self) -> &Reduction {
        &self.reduction
    }

    /// The fine mesh and its materials.
    pub fn body(&self) -> &Body {
        &self.body
    }

    /// The coarse degrees of freedom, each of which is three scalar unknowns.
    pub fn moments(&self) -> &[Moment] {
        &self.reduction.moments
    }

    /// The elements of the coarse model.
    pub fn cells(&self) -> &[Cell] {
        &self.reduction.cells
    }

    /// So much of the stiffness at rest and so much of the mass, between the moments.
    pub fn rest_matrix(&self, stiffness: f64, mass: f64) -> BlockMatrix {
        let cliques: Vec<_> = self.cells().iter().map(|cell| &cell.moments).collect();
        let mut matrix = BlockMatrix::zeros(self.moments().len(), &cliques);
        for cell in self.cells() {
            for (a, &row) in cell.moments.iter().enumerate() {
                for (b, &column) in cell.moments.iter().enumerate() {
                    *matrix.block_mut(row as usize, column as usize) += Mat3::from_fn(|i, j| {
                        let (i, j) = (3 * a + i, 3 * b + j);
                        f64::from(cell.stiffness.get(i, j)) * stiffness
                            + f64::from(cell.mass.get(i, j)) * mass
                    });
                }
            }
        }
        matrix
    }

    /// The number of scalar coarse unknowns.
    pub fn unknowns(&self) -> usize {
        3 * self.moments().len()
    }
}
