//! Seeded random choices.

/// SplitMix64, for which neighbouring seeds give unrelated streams.
pub(crate) struct Random(u64);

impl Random {
    pub(crate) fn new(seed: u64) -> Self {
        Random(seed)
    }

    pub(crate) fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let x = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let x = (x ^ (x >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        x ^ (x >> 31)
    }

    pub(crate) fn below(&mut self, limit: usize) -> usize {
        (self.bits() % limit as u64) as usize
    }

    pub(crate) fn one_in(&mut self, n: usize) -> bool {
        self.below(n) == 0
    }

    pub(crate) fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    /// A cell, usually a small one or one at which some operation changes its behaviour.
    pub(crate) fn cell(&mut self) -> i64 {
        match self.below(10) {
            0..4 => self.below(12) as i64 - 3,
            4 => self.below(2000) as i64 - 1000,
            5 => self.pick(&[i64::MIN, i64::MIN + 1, i64::MAX - 1, i64::MAX, -1, 0]),
            6..9 => {
                let any = self.below(64);
                let power = 1_i64 << self.pick(&[5, 6, 7, 8, 12, 15, 16, 31, 32, 63, any, any]);
                let near = power.wrapping_add(self.pick(&[-1, 0, 0, 1]));
                near.wrapping_mul(self.pick(&[1, 1, -1]))
            }
            _ => self.bits() as i64,
        }
    }
}
