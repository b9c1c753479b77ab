//! Changes to an image of tissues before it is meshed.

use std::collections::VecDeque;

use super::TissueImage;

impl TissueImage {
    /// With all other tissues made empty, and cropped. None if nothing is left.
    pub fn only(&self, is_kept: impl Fn(u8) -> bool) -> Option<Self> {
        let kept =
            |&voxel: &u8| if voxel != Self::EMPTY && is_kept(voxel) { voxel } else { Self::EMPTY };
        Self { grid: self.grid, voxels: self.voxels.iter().map(kept).collect() }.cropped()
    }

    /// Gives a hollow organ's inside to its wall: all that is empty and that the wall rings in any
    /// slice, along any axis. So an opening at its neck does no harm.
    pub fn fill(&mut self, wall: u8) {
        let (grid, mut is_ringed) = (self.grid, vec![false; self.voxels.len()]);
        for axis in 0..3 {
            let is_on_rim = |&index: &usize| {
                let voxel = grid.voxel(index);
                (0..3).any(|k| k != axis && (voxel[k] == 0 || voxel[k] + 1 == grid.dims[k]))
            };
            let mut is_open: Vec<bool> = self.voxels.iter().map(|&voxel| voxel != wall).collect();
            let mut front: Vec<usize> = (0..is_open.len()).filter(is_on_rim).collect();
            while let Some(index) = front.pop() {
                if std::mem::take(&mut is_open[index]) {
                    let slice = grid.voxel(index)[axis];
                    front.extend(
                        grid.neighbours(index)
                            .filter(|&next| is_open[next] && grid.voxel(next)[axis] == slice),
                    );
                }
            }
            is_ringed
                .iter_mut()
                .zip(is_open)
                .for_each(|(is_ringed, is_left)| *is_ringed |= is_left);
        }
        let inside = self
            .voxels
            .iter_mut()
            .zip(is_ringed)
            .filter(|(voxel, is_ringed)| *is_ringed && **voxel == Self::EMPTY);
        inside.for_each(|(voxel, _)| *voxel = wall);
    }

    /// Gives each voxel of some tissues to the nearest other, or leaves it empty if that is nearer.
    pub fn dissolve(&mut self, is_dissolved: impl Fn(u8) -> bool) {
        let (grid, voxels) = (self.grid, &mut self.voxels);
        let is_open = |voxel: u8| voxel != Self::EMPTY && is_dissolved(voxel);
        let open: Vec<usize> = (0..voxels.len()).filter(|&at| is_open(voxels[at])).collect();
        // Beyond the image, all is empty.
        open.iter()
            .filter(|&&at| grid.neighbours(at).count() < 6)
            .for_each(|&at| voxels[at] = Self::EMPTY);
        let around = open.iter().flat_map(|&at| grid.neighbours(at));
        let mut front: VecDeque<usize> = around.filter(|&at| !is_open(voxels[at])).collect();
        while let Some(known) = front.pop_front() {
            for next in grid.neighbours(known) {
                if is_open(voxels[next]) {
                    voxels[next] = voxels[known];
                    front.push_back(next);
                }
            }
        }
    }
}
