//! What coarsening makes and simulation reads, and its file.

mod accuracy;
mod binary;
mod checks;
mod cutting;
mod field;
mod file;
mod model;
mod payload;
mod perfusion;
mod reduction;
mod settings;
mod tree;

pub use accuracy::{Accuracy, PullErrors};
pub use cutting::{Cut, CutError, Cuttable, Descent, Lineage};
pub use field::{Field, Hold, HoldKind, Mount, Strand, StrandNode, Tether, Trocar, TrocarRole};
pub use file::{FORMAT_VERSION, FileError, FileFault, is_model_file};
pub use model::{Integrator, Model};
pub use perfusion::{Perfusion, name_words};
pub use reduction::{Arm, Cell, CoarseMesh, InvalidModel, Moment, Reduction};
pub use settings::Settings;
pub use tree::{Branch, Tree};
