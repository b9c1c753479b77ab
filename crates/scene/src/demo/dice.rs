//! Chance that is the same in every release, so that a seed always names one case.

/// SplitMix64.
pub struct Dice {
    state: u64,
    is_textbook: bool,
}

const STRIDE: u64 = 0x9e37_79b9_7f4a_7c15;

impl Dice {
    /// Those of seed 0 give the middle of each range, and the first of each choice.
    pub fn new(seed: u64) -> Self {
        Self { state: scramble(seed), is_textbook: seed == 0 }
    }

    pub fn within(&mut self, least: f64, most: f64) -> f64 {
        least + (most - least) * if self.is_textbook { 0.5 } else { self.share() }
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    fn below(&mut self, count: usize) -> usize {
        if self.is_textbook { 0 } else { (self.share() * count as f64) as usize }
    }

    /// From 0 up to 1.
    fn share(&mut self) -> f64 {
        self.state = self.state.wrapping_add(1);
        (scramble(self.state) >> 11) as f64 / (1_u64 << 53) as f64
    }
}

/// Bits that look unrelated to those of the next number.
pub fn scramble(number: u64) -> u64 {
    let mut bits = number.wrapping_mul(STRIDE);
    bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb)
}
