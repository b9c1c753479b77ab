//! Where a model carries blood and bile, and where cuts have laid that open.
//!
//! All of this is found with the model, on the thread that cuts it.

mod lumens;
mod tubes;
mod wound;

use std::sync::Arc;

use palpa_model::{Lineage, Perfusion};

pub use self::lumens::Lumens;
pub use self::tubes::{Feed, Tubes};
pub use self::wound::{Face, Wound, clusters};
use crate::patch::Ground;

#[derive(Debug)]
pub struct Vessels {
    /// For each tissue.
    pub perfusions: Vec<Perfusion>,
    pub lumens: Lumens,
    pub tubes: Arc<Tubes>,
}

impl Vessels {
    /// With those of the model before a cut.
    pub fn new(ground: &Ground, earlier: Option<(&Self, &Lineage)>) -> Self {
        if let Some((Self { perfusions, lumens, tubes }, lineage)) = earlier {
            let lumens = lumens.after_cut(ground, perfusions, lineage);
            return Self { perfusions: perfusions.clone(), lumens, tubes: tubes.clone() };
        }
        let tissues = &ground.anatomy.model.body().tissues;
        let perfusions: Vec<_> = tissues.iter().map(|tissue| Perfusion::of(&tissue.name)).collect();
        let tubes = Arc::new(Tubes::new(ground, &perfusions));
        Self { lumens: Lumens::new(ground, &perfusions), tubes, perfusions }
    }

    pub fn perfusion(&self, tissue: u16) -> Perfusion {
        self.perfusions[usize::from(tissue)]
    }
}
