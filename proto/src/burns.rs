//! Burns are many and seldom change, so a frame leaves out those that its receiver has.

use crate::Care;

impl Care {
    /// For the stream whose last frame had `last`, with all its burns.
    pub fn leave_out_burns_of(&mut self, last: Option<&Self>) {
        let known = last.iter().flat_map(|last| &last.burns);
        let kept = self.burns.iter().zip(known).take_while(|(own, known)| own == known).count();
        self.burns.drain(..kept);
        self.kept_burns = kept as u32;
    }

    /// Undoes that.
    pub fn put_back_burns_of(&mut self, last: Option<&Self>) {
        let kept = std::mem::take(&mut self.kept_burns) as usize;
        self.burns.splice(..0, last.iter().flat_map(|last| &last.burns).take(kept).copied());
    }
}
