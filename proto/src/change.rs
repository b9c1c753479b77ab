use crate::{Surface, SurfaceChange};

impl Surface {
    /// The surface after a change, but for its `codec_plan`, which is left empty. None if the change
    /// is not of this surface.
    pub fn changed(&self, change: &SurfaceChange) -> Option<Self> {
        let (places, added) =
            (change.rest_positions_m.as_chunks::<3>().0, change.triangle_tissues.len());
        let fits = change.base_epoch == self.epoch
            && places.len() == change.vertices.len()
            && (change.triangles.len(), change.triangle_marks.len()) == (3 * added, added);
        let mut next = fits.then(|| Self {
            epoch: change.epoch,
            rest_positions_m: self.rest_positions_m.clone(),
            tissues: self.tissues.clone(),
            ..Self::default()
        })?;
        for (&vertex, place) in change.vertices.iter().zip(places) {
            let at = 3 * vertex as usize;
            if at == next.rest_positions_m.len() {
                next.rest_positions_m.extend(place);
            }
            next.rest_positions_m.get_mut(at..at + 3)?.copy_from_slice(place);
        }
        let (mut removed, mut marks) = (change.removed_triangles.iter().peekable(), Vec::new());
        let earlier = self.triangles.as_chunks::<3>().0.iter().zip(&self.triangle_tissues);
        for (index, (triangle, &tissue)) in (0..).zip(earlier) {
            if removed.next_if_eq(&&index).is_none() {
                next.triangles.extend(triangle);
                next.triangle_tissues.push(tissue);
                let mark = self.triangle_marks.get(index as usize).copied().unwrap_or(0);
                marks.extend((index < self.outer_triangles).then_some(mark));
            }
        }
        let outer = marks.len();
        next.triangles.splice(3 * outer..3 * outer, change.triangles.iter().copied());
        next.triangle_tissues.splice(outer..outer, change.triangle_tissues.iter().copied());
        marks.extend(&change.triangle_marks);
        (next.outer_triangles, next.triangle_marks) = (marks.len() as u32, marks.into());
        Some(next)
    }
}
