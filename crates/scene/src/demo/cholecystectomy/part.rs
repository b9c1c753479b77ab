//! The tissues of the cholecystectomy.

use palpa_mesh::Tissue;

use crate::demo::abdomen::{self, ORGANS, STRANDS, Sort, WALL_TISSUES};

/// In the order of the tissues. The first four are bodies of that number too.
#[derive(Clone, Copy, PartialEq)]
pub enum Part {
    Liver,
    Gallbladder,
    Stomach,
    /// The hepatoduodenal ligament.
    Fat,
    Omentum,
    /// It has three tissues.
    Wall,
    CommonHepaticDuct = 8,
    CommonBileDuct,
    CysticDuct,
    HepaticArtery,
    RightHepaticArtery,
    CysticArtery,
}

/// All that is fixed is one body.
pub const TISSUE_BODIES: [u8; 14] = [0, 1, 2, 3, 4, 4, 4, 4, 0, 0, 0, 0, 0, 0];

/// All ducts look alike, and so do all arteries: only their course tells them apart.
pub fn tissues() -> Vec<Tissue> {
    let ([liver, gallbladder, stomach, fat], [duct, artery]) = (ORGANS, STRANDS);
    let named = |name, (_, young_pa, colour): Sort| (name, young_pa, colour);
    // The gallbladder is tense with bile, and the fat is stiffened by the portal vein that it holds.
    let free =
        [liver, (gallbladder.0, 2.5e4, gallbladder.2), stomach, ("hepatoduodenal fat", 2e4, fat.2)];
    let ducts =
        ["common hepatic duct", "common bile duct", "cystic duct"].map(|name| named(name, duct));
    let arteries =
        ["hepatic artery", "right hepatic artery", "cystic artery"].map(|name| named(name, artery));
    abdomen::tissues(
        &free,
        &[&[named("omentum", fat)], &WALL_TISSUES[..]].concat(),
        &[ducts, arteries].concat(),
    )
}
