//! An operation of which a part has been done already.

use super::operation::Operation;

impl Operation {
    /// What [`Self::resume`] takes to begin at rest with these links severed. Both stumps of a
    /// strand's segment get a clip. They are of no stroke, so no undo joins them.
    pub fn saved_opening(mut self, links: &[u32]) -> Vec<u8> {
        self.reset();
        let count = self.world.severed_links().len();
        let links = || links.iter().copied().filter(|&link| (link as usize) < count);
        self.history.severings.extend(links().map(|link| (0, link)));
        links().for_each(|link| self.care.clip_stumps(&self.world.dynamics, link as usize));
        self.saved_cuts()
    }
}
