//! One of the passes that a series makes over the same part of the body.

use std::collections::BTreeMap;

use super::folder::{Slice, Stack};

/// With more, the numbers count slices and not passes.
const MAX_PASSES: usize = 1000;

/// The slices of one acquisition, time and echo.
struct Pass {
    slices: Vec<Slice>,
    /// Along the slices' normal, in millimetres.
    span: [f64; 2],
}

impl Pass {
    fn length(&self) -> f64 {
        self.span[1] - self.span[0]
    }

    /// Whether it leaves room for another's slices, as an interleaved MR scan does.
    fn has_gaps(&self) -> bool {
        let spacing = self.length() / (self.slices.len() - 1) as f64;
        self.slices[0].frame.thickness.is_some_and(|thickness| spacing > 1.9 * thickness)
    }

    /// A scan in several steps of the table numbers each step, and those hardly overlap.
    fn repeats(&self, other: &Self) -> bool {
        let shared = self.span[1].min(other.span[1]) - self.span[0].max(other.span[0]);
        let shorter = self.length().min(other.length());
        let is_shifted = self.span.iter().zip(other.span).all(|(a, b)| (a - b).abs() > 1e-2);
        shorter > 0.0 && shared > shorter / 2.0 && !(is_shifted && self.has_gaps())
    }
}

/// Keeps the pass that has the file `named`, or else the longest, and all that do not repeat it.
pub fn keep_one(stack: &mut Stack, named: Option<usize>) {
    let [across, down] = stack.slices[0].frame.steps;
    let (normal, mut passes) = (across.cross(&down).normalize(), BTreeMap::new());
    for &slice in &stack.slices {
        let height = slice.frame.position.dot(&normal);
        let pass = passes.entry(slice.frame.pass);
        let pass = pass.or_insert(Pass { slices: Vec::new(), span: [height; 2] });
        pass.span = [pass.span[0].min(height), pass.span[1].max(height)];
        pass.slices.push(slice);
    }
    if passes.len() > MAX_PASSES {
        return;
    }
    let (mut passes, mut kept) = (Vec::from_iter(passes.into_values()), Vec::<Pass>::new());
    passes.sort_by_cached_key(|pass| {
        let is_named = pass.slices.iter().any(|slice| Some(slice.source.0) == named);
        std::cmp::Reverse((is_named, pass.slices.len()))
    });
    let mut others = Vec::new();
    for pass in passes {
        match kept.iter().any(|earlier| earlier.repeats(&pass)) {
            true => others.push((pass.slices[0].source.0 + 1).to_string()),
            false => kept.push(pass),
        }
    }
    if !others.is_empty() {
        stack.slices = kept.into_iter().flat_map(|pass| pass.slices).collect();
        tracing::warn!(
            "the series holds {} phases, acquisitions or echoes, and only the one of file {} is \
             read, counting in order of name: for another, name file {}, or export it alone",
            others.len() + 1,
            stack.slices[0].source.0 + 1,
            others[..others.len().min(12)].join(" or ")
        );
    }
}
