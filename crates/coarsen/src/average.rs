//! The mean of the fine tensors in each coarse tet: the baseline of every paper on coarsening.

use std::ops::Range;

use palpa_mesh::Law;
use palpa_model::Reduction;

use crate::embedding::embed;
use crate::overlay::Overlay;
use crate::work::Work;
use crate::{CoarsenError, Method};

pub const METHOD: Method =
    Method { name: "average", summary: "coarse tets of averaged material, as a baseline", reduce };

fn reduce(work: &Work) -> Result<Reduction, CoarsenError> {
    work.stage("overlaying tets", 0.0..0.8);
    averaged(work, &Overlay::new(work, |_| ())?, Law::Corotational, 0.8..1.0)
}

/// Cells of the mean material on these tets. It takes that span of the progress.
pub fn averaged(
    work: &Work,
    overlay: &Overlay,
    law: Law,
    span: Range<f64>,
) -> Result<Reduction, CoarsenError> {
    let mean = |tet, _: &_| Ok(overlay.mean_material(work.body, tet).full_tensor());
    let tensors = work.stage("averaging", span).each(&overlay.parts, mean)?;
    Ok(embed(work.body, (overlay, overlay.held_nodes(work.body)), &tensors, law, None))
}
