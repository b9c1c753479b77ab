//! A channel for each label, which holds ones and zeros or probabilities.

use super::Layering;
use crate::{Image, Segment};

/// Channels count from 0 if the first is the background, and else from 1.
pub fn labels(image: &Image) -> Option<Image> {
    if !image.may_be_channels() {
        return None;
    }
    let (grid, channels, count) = (image.grid, image.layers, image.grid.voxel_count());
    let value = |voxel: usize, channel: usize| image.value(voxel * channels + channel);
    let corners = (0..8)
        .map(|bits| grid.index([0, 1, 2].map(|axis| (bits >> axis & 1) * (grid.dims[axis] - 1))));
    let background = (0..channels)
        .find(|&channel| corners.clone().filter(|&at| value(at, channel) > 0.5).count() > 4);
    let label = |channel: usize| (channel + usize::from(background != Some(0))) as u16;
    let sum = |voxel: usize| (0..channels).map(|channel| value(voxel, channel)).sum::<f64>();
    // Where three share a voxel, none may have half of it.
    if background.is_some() && (0..count).all(|voxel| (sum(voxel) - 1.0).abs() < 0.05) {
        let likeliest = |voxel| {
            let best = (0..channels).max_by(|&a, &b| value(voxel, a).total_cmp(&value(voxel, b)));
            best.filter(|_| best != background).map_or(0, label)
        };
        return Some(Image::of_labels(grid, &[(0..count).map(likeliest).collect()]));
    }
    let (mut layering, mut segments) = (Layering::new(grid), Vec::new());
    for channel in (0..channels).filter(|&channel| Some(channel) != background) {
        let inside = (0..count).filter(|&voxel| value(voxel, channel) > 0.5);
        let label = label(channel);
        let layer = layering.add(label, &Vec::from_iter(inside.map(|voxel| voxel as u32))).ok()?;
        let name = format!("label {label}");
        segments.push(Segment { name, label: label.into(), layer, colour: None });
    }
    let labels = layering.finish();
    Some(if labels.layers > 1 { Image { segments, ..labels } } else { labels })
}
