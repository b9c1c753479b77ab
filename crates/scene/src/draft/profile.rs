//! Tells a label image from a scan.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use palpa_formats::{FileError, Image};

use crate::layers::{MAX_LABELS, check_single_layer};

/// So few different values are labels, however they are scattered.
const FEW_LABELS: usize = 16;
/// Labels come in patches: along a row, a scan's values last for fewer voxels than this.
const LEAST_MEAN_RUN: usize = 2;
/// A CT has air at -1000, and no label goes so low but a background.
const AIR_BELOW: f64 = -500.0;
/// Of the voxels on an image's six sides, the share that its background has at least.
const LEAST_BORDER_SHARE: f64 = 0.75;

pub struct Profile {
    pub is_labels: bool,
    /// The voxels of each layer and label but the background, in a label image.
    pub counts: BTreeMap<(usize, i64), usize>,
    pub range: [f64; 2],
    /// If that is not zero.
    pub background: Option<i64>,
}

impl Profile {
    pub fn new(path: &Path, image: &Image) -> Result<Self, FileError> {
        if image.segments.is_empty() {
            check_single_layer(path, image)?;
        }
        let finite = image.values().filter(|value| value.is_finite());
        let range = finite.fold([f64::MAX, f64::MIN], |[low, high], x| [low.min(x), high.max(x)]);
        let mut profile =
            Self { is_labels: false, counts: BTreeMap::new(), range, background: None };
        if (!profile.is_ct() || (1.0..=FEW_LABELS as f64).contains(&range[1]))
            && let Some(runs) = profile.count_labels(image)
        {
            let has_patches = profile.counts.values().sum::<usize>() >= LEAST_MEAN_RUN * runs;
            let negatives = profile.counts.keys().filter(|key| key.1 < 0).count();
            profile.is_labels = (has_patches || profile.counts.len() <= FEW_LABELS)
                && (!profile.is_ct() || negatives == 1);
        }
        profile.is_labels |= !image.segments.is_empty();
        if profile.is_labels && image.layers == 1 {
            profile.remove_background(image);
        }
        Ok(profile)
    }

    /// The label all round the edges and in every corner is the background, unless it has a name or is all there is.
    fn remove_background(&mut self, image: &Image) {
        let (total, [width, height, depth]) = (image.grid.voxel_count(), image.grid.dims);
        let filled: usize = self.counts.values().sum();
        let border =
            total - image.grid.dims.iter().map(|side| side.saturating_sub(2)).product::<usize>();
        let least = (LEAST_BORDER_SHARE * border as f64) as usize;
        if filled < least || self.range[0] == self.range[1] {
            return;
        }
        let (mut labels, mut counts) = (image.labels().flatten(), HashMap::<i64, usize>::new());
        let mut corners = Vec::new();
        for (y, z) in (0..depth).flat_map(|z| (0..height).map(move |y| (y, z))) {
            let is_outer = y == 0 || y + 1 == height || z == 0 || z + 1 == depth;
            let row = labels.by_ref().take(width).enumerate();
            let outer = row.filter(|&(x, _)| is_outer || x == 0 || x + 1 == width);
            for (x, label) in outer {
                *counts.entry(label).or_default() += 1;
                let is_corner = [(x, width), (y, height), (z, depth)]
                    .iter()
                    .all(|&(at, side)| at == 0 || at + 1 == side);
                corners.extend(is_corner.then_some(label));
            }
        }
        // With zeros at the edges too, it is an organ that the image was cropped to.
        let has_outer_zeros = counts.contains_key(&0);
        let is_background = |&(label, count): &(i64, usize)| {
            count > least
                && corners.iter().all(|&corner| corner == label)
                && (label < 0 || !has_outer_zeros)
                && image.segments.iter().all(|s| s.label != label)
        };
        self.background = counts.into_iter().find(is_background).map(|(label, _)| label);
        if let Some(label) = self.background {
            self.counts.remove(&(0, label));
            // A mask may be dark on a bright ground.
            if self.counts.is_empty() {
                self.counts.insert((0, 0), total - filled);
            }
        }
    }

    pub fn is_ct(&self) -> bool {
        self.range[0] < AIR_BELOW
    }

    /// Returns the number of runs of one label, or none if the values are no labels.
    fn count_labels(&mut self, image: &Image) -> Option<usize> {
        let (mut lasts, mut runs) = (vec![0; image.layers], 0);
        for (label, layer) in image.labels().zip((0..image.layers).cycle()) {
            let label = label.filter(|_| self.counts.len() <= MAX_LABELS)?;
            if label != 0 {
                *self.counts.entry((layer, label)).or_default() += 1;
                runs += usize::from(label != lasts[layer]);
            }
            lasts[layer] = label;
        }
        Some(runs)
    }

    /// Parts a bright body from its background: midway between the means of the two (Ridler and
    /// Calvard's iteration).
    pub fn threshold(&self, image: &Image) -> f64 {
        let [low, high] = self.range;
        let (mut counts, width) = ([0.0; 256], (high - low) / 256.0);
        for value in image.values().filter(|value| value.is_finite()) {
            counts[(((value - low) / width) as usize).min(255)] += 1.0;
        }
        let mean = |bins: std::ops::Range<usize>| {
            let moment: f64 = bins.clone().map(|bin| counts[bin] * (bin as f64 + 0.5)).sum();
            moment / counts[bins].iter().sum::<f64>().max(1.0)
        };
        let next = |split: usize| ((mean(0..split) + mean(split..256)) / 2.0).round() as usize;
        low + width * (0..50).fold(mean(0..256) as usize + 1, |split, _| next(split)) as f64
    }
}
