//! What a tissue loses when it is cut, as its name says.

/// A name's words in lower case, whether it is written as `MainPortalVein` or as `rib_left_3`.
pub fn name_words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    for (before, letter) in " ".chars().chain(name.chars()).zip(name.chars()) {
        spaced.extend((before.is_lowercase() && letter.is_uppercase()).then_some(' '));
        spaced.extend(letter.to_lowercase());
    }
    spaced.split(|letter: char| !letter.is_alphabetic()).map(str::to_owned).collect()
}

/// What a tissue loses when it is cut.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Perfusion {
    /// Nothing.
    Dry,
    /// It oozes, but far less than an organ.
    Fat,
    /// It oozes from its whole wound.
    Organ,
    /// Its open ends bleed slowly.
    Vein,
    /// Its open ends bleed fast.
    Artery,
    /// Its open ends leak bile.
    Duct,
    /// It holds its own volume of bile.
    Gallbladder,
}

/// The first row that has a word of the name wins, so a portal vein's tumour is no vein.
const WORDS: [(Perfusion, &str); 8] = [
    (Perfusion::Dry, "gauze peg rubber foam silicone plastic metal steel stent stone"),
    (Perfusion::Fat, "fat adipose omentum mesentery"),
    (Perfusion::Organ, "tumour tumor lesion metastasis metastases carcinoma nodule bed fossa"),
    (Perfusion::Artery, "artery arteries arterial aorta"),
    (Perfusion::Vein, "vein venous vessel portal cava ivc portalvein venacava"),
    (Perfusion::Gallbladder, "gallbladder gall"),
    (Perfusion::Duct, "duct bile biliary"),
    (
        Perfusion::Organ,
        "liver parenchyma lobe segment kidney spleen pancreas stomach duodenum bowel colon \
         intestine lung heart thyroid prostate uterus breast muscle diaphragm skin tissue organ",
    ),
];

impl Perfusion {
    /// By whole words, or their plurals. A name with none that is known is dry.
    pub fn of(tissue_name: &str) -> Self {
        let words = name_words(tissue_name);
        let is_named = |known: &str| {
            words.iter().any(|word| matches!(word.strip_prefix(known), Some("" | "s")))
        };
        WORDS.iter().find(|row| row.1.split(' ').any(is_named)).map_or(Self::Dry, |row| row.0)
    }

    /// Whether it loses bile, and not blood.
    pub fn is_bile(self) -> bool {
        matches!(self, Self::Duct | Self::Gallbladder)
    }

    /// Whether it is a tube, which a clip can close.
    pub fn is_tube(self) -> bool {
        matches!(self, Self::Vein | Self::Artery | Self::Duct)
    }
}

#[cfg(test)]
mod tests {
    use super::Perfusion::{self, *};

    #[test]
    fn only_whole_words_count() {
        for (name, perfusion) in [
            ("MainPortalVein", Vein),
            ("portal_vein_and_splenic_vein", Vein),
            ("Hepatic veins", Vein),
            ("gallbladder artery", Artery),
            ("Gall Bladder", Gallbladder),
            ("gallbladder bed", Organ),
            ("bile ducts", Duct),
            ("periportal fat", Fat),
            ("liver_2", Organ),
            ("rubber liver", Dry),
            ("ductile product", Dry),
            ("delivery cavity", Dry),
            ("", Dry),
        ] {
            assert_eq!(Perfusion::of(name), perfusion, "{name}");
        }
    }
}
