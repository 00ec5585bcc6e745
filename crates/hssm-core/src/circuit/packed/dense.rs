//! Public maps of the features, for all the steps of a run at once.

use super::builder::{Diagonal, PackedBuilder};
use super::placement::{Entry, Placement};
use crate::model::Affine;
use crate::program::{Map, Value};

/// Some maps with equally many rows, of one packed vector. They share their baby steps.
///
/// Lane `l` of a result has row `l` modulo its period. Diagonal `d` brings it the column in lane
/// `l + d`, and there are only as many diagonals as the shorter period. The columns beyond them are
/// summed in other lanes of the same row, and folded in afterwards.
pub(super) struct Dense {
    map: Map,
    from: Placement,
    to: Placement,
}

impl Dense {
    /// The segments of `from` must be no shorter than the period of the rows.
    pub(super) fn new(packed: &PackedBuilder, maps: &[&Affine], from: Placement) -> Self {
        let to = packed.placement(maps[0].outputs());
        let mut diagonals = Vec::new();
        for output in 0..maps.len() * to.pieces() {
            let (map, piece) = (maps[output / to.pieces()], output % to.pieces());
            for input in 0..from.ciphertexts() {
                for strides in 0..from.period().min(to.period()) {
                    let weight = |lane: usize| {
                        let row = to.entry(piece, lane)?.feature;
                        let Entry { track, feature } = from.entry(input, lane + strides)?;
                        Some(map.weight(row, track * from.width + feature))
                    };
                    let weights =
                        Vec::from_iter((0..to.lanes).map(|lane| weight(lane).unwrap_or(0.0)));
                    if weights.iter().any(|&weight| weight != 0.0) {
                        diagonals.push(Diagonal { output, input, strides, weights });
                    }
                }
            }
        }

        let outputs = maps.len() * to.pieces();
        let count = diagonals.iter().map(|diagonal| diagonal.strides + 1).max().unwrap_or(1);
        let babies = packed.babies(count, from.ciphertexts(), outputs);
        Self { map: packed.map(outputs, packed.setting.span, babies, diagonals), from, to }
    }

    /// How each result lies in its ciphertexts.
    pub(super) fn placement(&self) -> Placement {
        self.to
    }

    /// The ciphertexts of each map's result in turn, at rest, and without its bias.
    pub(super) fn apply(&self, packed: &mut PackedBuilder, x: &[Value]) -> Vec<Value> {
        let (Self { from, to, .. }, span) = (self, packed.setting.span);
        let partial = packed.builder.matrix(&self.map, x, packed.setting.weight_scale);

        // Lanes of one row hold its sums over different columns, and over different tracks.
        let whole = |value: Value| {
            let features = packed.builder.fold(value, to.period() * span, from.period() * span);
            let segment = from.segment * span;
            let tracks = packed.builder.fold(features, segment, from.sharing() * segment);
            packed.reduce(tracks)
        };
        partial.into_iter().map(whole).collect()
    }
}
