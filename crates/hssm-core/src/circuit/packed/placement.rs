//! Which feature of which track each lane of a packed vector holds.

/// The lanes of a vector of `tracks` tracks, each of `width` features.
///
/// A wide track takes several ciphertexts. A narrow one repeats until it fills a *segment* of the
/// lanes, and the segments of one ciphertext hold the tracks in turn.
#[derive(Clone, Copy)]
pub(super) struct Placement {
    pub lanes: usize,
    pub width: usize,
    pub tracks: usize,
    pub segment: usize,
    /// Each lane holds the feature that would lie this many lanes further on.
    pub shift: usize,
}

/// One value of a vector.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub track: usize,
    pub feature: usize,
}

impl Placement {
    /// A single track, as inputs and the results of maps have it.
    pub(super) fn plain(lanes: usize, width: usize) -> Self {
        Self { lanes, width, tracks: 1, segment: lanes, shift: 0 }
    }

    /// The lanes after which a track repeats.
    pub(super) fn period(self) -> usize {
        self.width.next_power_of_two().min(self.lanes)
    }

    /// The ciphertexts that one track takes.
    pub(super) fn pieces(self) -> usize {
        self.width.div_ceil(self.lanes)
    }

    /// The tracks that share a ciphertext: a power of two.
    pub(super) fn sharing(self) -> usize {
        (self.lanes / self.segment).min(self.tracks.next_power_of_two())
    }

    pub(super) fn ciphertexts(self) -> usize {
        self.tracks.div_ceil(self.sharing()) * self.pieces()
    }

    /// What lies in a lane of ciphertext `at`, unless it is idle. Lanes are counted cyclically.
    pub(super) fn entry(self, at: usize, lane: usize) -> Option<Entry> {
        let track = at / self.pieces() * self.sharing() + lane / self.segment % self.sharing();
        let feature = at % self.pieces() * self.lanes + (lane + self.shift) % self.period();
        (track < self.tracks && feature < self.width).then_some(Entry { track, feature })
    }

    /// One weight for each lane of ciphertext `at`, and zero in the idle ones.
    pub(super) fn weights(self, at: usize, weight: impl Fn(Entry) -> f64) -> Vec<f64> {
        (0..self.lanes).map(|lane| self.entry(at, lane).map_or(0.0, &weight)).collect()
    }
}
