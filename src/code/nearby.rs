//! Hash maps for keys that are made in ascending order, as the numbers and the tokens of definitions are.

use std::collections::HashMap;
use std::hash::{BuildHasher, BuildHasherDefault, Hasher};

/// Keeps neighbouring keys in neighbouring places, so that adding the next one seldom misses the cache.
pub(crate) type NearbyMap<K, V> = HashMap<K, V, BuildHasherDefault<NearbyHasher>>;

/// Keys that differ only in this many low bits stay together.
const RUN_BITS: u32 = 4;
/// Two execution tokens differ in more than this many low bits.
const TOKEN_SPACING_BITS: u32 = 4;
/// The map takes a key's place from the low half of its hash, and a tag from the high half.
const PLACE_BITS: u64 = u32::MAX as u64;

#[derive(Default)]
pub(crate) struct NearbyHasher(u64);

impl Hasher for NearbyHasher {
    fn write(&mut self, bytes: &[u8]) {
        self.0 = rustc_hash::FxBuildHasher.hash_one((self.0, bytes));
    }

    #[inline]
    fn write_u32(&mut self, number: u32) {
        self.0 = number.into();
    }

    #[inline]
    fn write_i64(&mut self, token: i64) {
        self.0 = token as u64 >> TOKEN_SPACING_BITS;
    }

    #[inline]
    fn finish(&self) -> u64 {
        let mixed = |key: u64| rustc_hash::FxBuildHasher.hash_one(key);
        let place = mixed(self.0 >> RUN_BITS).wrapping_add(self.0 % (1 << RUN_BITS));
        mixed(self.0) << u32::BITS | place & PLACE_BITS
    }
}
