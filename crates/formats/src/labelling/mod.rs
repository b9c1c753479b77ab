//! Segmentations that are not stored as plain labels.

mod channels;
mod fractions;
mod layering;
mod soft;

use crate::Image;
pub use layering::Layering;

impl Image {
    /// The labels of a soft, resampled, slightly scaled or one-hot segmentation, and how they were
    /// found, to follow a file's name. None for plain labels, and for a scan.
    pub fn recovered_labels(&self) -> Option<(Self, &'static str)> {
        if self.layers > 1 {
            let labels = self.segments.is_empty().then(|| channels::labels(self))??;
            return Some((labels, "has a channel for each label"));
        }
        let keep_names = |(labels, how)| {
            (Self { segments: self.segments.clone(), ..Self::of_labels(self.grid, &[labels]) }, how)
        };
        let (low, high) = self.values().fold((f64::MAX, 0.0), |(l, h), v| (v.min(l), v.max(h)));
        // Cubic interpolation undershoots a little, and a CT far more.
        if !(-0.25 * high..high).contains(&low) || high > u16::MAX.into() {
            return None;
        }
        let is_whole = self.labels().all(|label| label.is_some());
        let rounded = || {
            Some((fractions::rounded(self)?, "has labels that are nearly whole, and are rounded"))
        };
        let hardened = || {
            Some((
                soft::hardened(self, high, is_whole)?,
                "is a soft mask, and is cut at half its height",
            ))
        };
        let snapped = || {
            Some((
                fractions::snapped(self, high, is_whole)?,
                "has blended labels, each of which takes a whole one beside it",
            ))
        };
        match is_whole {
            true => self.segments.is_empty().then(|| hardened().or_else(snapped))?,
            false => hardened().or_else(rounded).or_else(snapped),
        }
        .map(keep_names)
    }
}
