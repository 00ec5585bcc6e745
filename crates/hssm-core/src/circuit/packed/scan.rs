//! The recurrence `h_t = Σ a^lag w_(t - lag)` as products with public weights, at any length.
//!
//! A run holds `S` steps in each lane, the newest first, so going back in time is a rotation. The
//! *window* `y_t` takes the lags below `S`: a Toeplitz matrix with one diagonal for each lag, which
//! reaches back into the run before. Older writes add `(a^S)^d` times the window `d` runs ago. No
//! result feeds another run's, so the depth does not grow with the length.

use super::builder::{Diagonal, PackedBuilder};
use super::placement::{Entry, Placement};
use crate::circuit::cell::NEGLIGIBLE;
use crate::model::Decays;
use crate::program::{Map, Value};

/// The scan of one block, which takes its runs in order.
pub(super) struct Scan<'a> {
    decays: &'a Decays,
    /// How the state lies in its ciphertexts.
    pub state: Placement,
    /// Whether it must take more than one run, and so has the scales for two products with weights.
    is_long: bool,
    /// For each ciphertext of a write.
    windows: Vec<Window>,
    /// That of the run before.
    last_write: Option<Vec<Value>>,
    /// The windows so far, by run.
    history: Vec<Vec<Value>>,
}

/// The maps from writes to their window.
struct Window {
    /// For the first run, of its own writes.
    first: Map,
    /// For any other, of its own writes and those of the run before.
    later: Map,
}

impl<'a> Scan<'a> {
    /// `reader` is how the rows of the map that reads the state lie.
    pub(super) fn new(
        packed: &PackedBuilder,
        decays: &'a Decays,
        reader: Placement,
        is_long: bool,
    ) -> Self {
        let (write, span) = (packed.placement(decays[0].len()), packed.setting.span);

        // Past the oldest step of its lane, a rotation finds the newest steps of the next lane. In the
        // run before, those are the steps that a window wants, but of the next feature. So that run
        // stays as it is, and this one moves by a lane to meet it.
        let shift = usize::from(is_long && span > 1 && write.lanes > 1);
        let segment = write.period().max(reader.period());
        let state = Placement { tracks: decays.len(), segment, shift, ..write };

        let mut scan = Self {
            decays,
            state,
            is_long,
            windows: Vec::new(),
            last_write: None,
            history: Vec::new(),
        };
        if span > 1 {
            // An input of one run has no later one, whose map is then left empty.
            let later_runs = if packed.setting.steps > span { 2 } else { 0 };
            let windows = |piece: usize| Window {
                first: scan.window(packed, piece, 1),
                later: scan.window(packed, piece, later_runs),
            };
            scan.windows = (0..write.pieces()).map(windows).collect();
        }
        scan
    }

    /// The state at each step of the next run, from its writes at rest.
    pub(super) fn next(&mut self, packed: &mut PackedBuilder, write: Vec<Value>) -> Vec<Value> {
        let (span, weight_scale) = (packed.setting.span, packed.setting.weight_scale);
        let windows = if span > 1 { self.windows(packed, write) } else { self.copies(&write) };
        if span > 1 && !self.is_long {
            return windows;
        }

        // With a step in each run there was no window, and its share of the scale is still to be had.
        let scale =
            if span == 1 && self.is_long { weight_scale * weight_scale } else { weight_scale };
        self.history.push(windows);
        let state = |at: usize| {
            let term = |(runs_ago, windows): (usize, &Vec<Value>)| {
                (windows[at], self.state.weights(at, |entry| self.power(entry, runs_ago * span)))
            };
            let mut terms = self.history.iter().rev().enumerate().map(term);
            let newest = terms.next();
            let older =
                terms.take_while(|(_, weights)| weights.iter().any(|&weight| weight != 0.0));
            let sum = packed.dot(newest.into_iter().chain(older).collect(), scale);
            packed.reduce(sum)
        };
        (0..self.state.ciphertexts()).map(state).collect()
    }

    /// The write in the place of each track.
    fn copies(&self, write: &[Value]) -> Vec<Value> {
        (0..self.state.ciphertexts()).map(|at| write[at % write.len()]).collect()
    }

    /// The window of each ciphertext of the state.
    fn windows(&mut self, packed: &mut PackedBuilder, write: Vec<Value>) -> Vec<Value> {
        let (span, weight_scale) = (packed.setting.span, packed.setting.weight_scale);
        let mut by_piece = Vec::new();
        for (piece, (&own, Window { first, later })) in write.iter().zip(&self.windows).enumerate()
        {
            let own = if self.state.shift > 0 { packed.rotate(own, span) } else { own };
            by_piece.push(match &self.last_write {
                Some(before) => packed.builder.matrix(later, &[own, before[piece]], weight_scale),
                None => packed.builder.matrix(first, &[own], weight_scale),
            });
        }
        self.last_write = Some(write);

        let pieces = by_piece.len();
        (0..self.state.ciphertexts())
            .map(|at| packed.reduce(by_piece[at % pieces][at / pieces]))
            .collect()
    }

    /// The map from one piece of the writes of so many `runs`, newest first, to that piece of each track.
    fn window(&self, packed: &PackedBuilder, piece: usize, runs: usize) -> Map {
        let (span, pieces) = (packed.setting.span, self.state.pieces());
        let outputs = self.state.ciphertexts() / pieces;
        let mut diagonals = Vec::new();
        for output in 0..outputs {
            for lag in 0..span {
                let by_lane =
                    self.state.weights(output * pieces + piece, |entry| self.power(entry, lag));
                for input in 0..runs {
                    // A lag that leaves this run reads the one before.
                    let reads = |position: usize| (position + lag) / span == input;
                    let masked = |&weight: &f64| {
                        (0..span).map(move |at| if reads(at) { weight } else { 0.0 })
                    };
                    let weights = Vec::from_iter(by_lane.iter().flat_map(masked));
                    if weights.iter().any(|&weight| weight != 0.0) {
                        diagonals.push(Diagonal { output, input, strides: lag, weights });
                    }
                }
            }
        }

        // The first run and the later ones take the same steps, and so share their weights.
        let lags = diagonals.iter().map(|diagonal| diagonal.strides + 1).max().unwrap_or(1);
        packed.map(outputs, 1, packed.babies(lags, 1, 1), diagonals)
    }

    fn power(&self, Entry { track, feature }: Entry, lag: usize) -> f64 {
        let power = self.decays[track][feature].powi(lag as i32);
        if power < NEGLIGIBLE { 0.0 } else { power }
    }
}
