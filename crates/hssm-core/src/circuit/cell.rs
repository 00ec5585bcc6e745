//! A recurrent block with all its linear parts merged, as every circuit of a stack wants it.

use crate::model::{Affine, Block, Carry, Decays, Path, resting_writes};
use crate::program::{Builder, Value};
use crate::steps::Steps;

/// A write whose weight has decayed below this would be encoded as zero.
pub(super) const NEGLIGIBLE: f64 = 1e-15;

/// A block whose first maps have swallowed its input map and the output map of the block before.
pub(super) struct Cell<'a> {
    pub block: &'a Block,
    pub gate: Branch,
    pub write: Branch,
    /// Of a selective block. The others have decays.
    pub carry: Option<Branch>,
    pub decays: Decays,
    /// What is added to `gate · write`, so that a zero step writes nothing.
    pub offset: Vec<f64>,
}

/// A polynomial of an affine map. A linear polynomial folds into the map whole.
pub(super) struct Branch {
    pub map: Affine,
    pub square: Option<Square>,
}

/// `sign · r² + slope · r + constant`. The map that gives `r` has taken the root of the square's
/// coefficient, which so needs no level.
#[derive(Clone, Copy)]
pub(super) struct Square {
    pub sign: f64,
    pub slope: f64,
    pub constant: f64,
}

impl<'a> Cell<'a> {
    pub(super) fn all(blocks: &'a [Block], steps: Steps) -> Vec<Self> {
        let cell = |(index, rest): (usize, Vec<f64>)| {
            let block = &blocks[index];
            let source = match index.checked_sub(1) {
                Some(before) => block.input.after(&blocks[before].output),
                None => block.input.clone(),
            };
            let carry = match &block.carry {
                Carry::Selective(path) => Some(Branch::new(path, &source)),
                _ => None,
            };
            Self {
                block,
                gate: Branch::new(&block.gate, &source),
                write: Branch::new(&block.write, &source),
                carry,
                decays: block.decays().unwrap_or_default(),
                offset: rest.into_iter().map(|value| -value).collect(),
            }
        };
        resting_writes(blocks, steps).into_iter().enumerate().map(cell).collect()
    }
}

impl Branch {
    fn new(path: &Path, source: &Affine) -> Self {
        let (map, [c0, c1, c2]) = (path.map.after(source), path.polynomial);
        if c2 == 0.0 {
            return Self { map: map.scaled(c1, c0), square: None };
        }
        let root = c2.abs().sqrt();
        let square = Square { sign: c2.signum(), slope: c1 / root, constant: c0 };
        Self { map: map.scaled(root, 0.0), square: Some(square) }
    }
}

impl Square {
    /// Its value at `r`, neither relinearised nor rescaled.
    pub(super) fn apply(self, builder: &mut Builder, r: Value) -> Value {
        let r = builder.settle(r);
        let signed = if self.sign < 0.0 { builder.negate(r) } else { r };
        let value = builder.products(&[(r, signed)], vec![(r, vec![self.slope])]);
        builder.add_plain(value, vec![self.constant])
    }
}

/// What the readout `row` gives to each feature written `age` steps before the end: `Σ_k C_k a_k^age`.
pub(super) fn folded_readout(block: &Block, decays: &Decays, row: usize, age: usize) -> Vec<f64> {
    let width = block.state_width();
    let mut weights = vec![0.0; width];
    for (track, decays) in decays.iter().enumerate() {
        for (feature, (sum, decay)) in weights.iter_mut().zip(decays).enumerate() {
            *sum += decay.powi(age as i32) * block.output.weight(row, track * width + feature);
        }
    }
    weights
}

/// `a^age` in each lane of ciphertext `at` of a track. Idle lanes repeat the last decay, so that one
/// decay for all features stays a scalar.
pub(super) fn powers(decays: &[f64], age: usize, at: usize, lanes: usize) -> Vec<f64> {
    let decay = |feature: usize| decays[feature.min(decays.len() - 1)];
    (at * lanes..(at + 1) * lanes).map(|feature| decay(feature).powi(age as i32)).collect()
}

/// The slowest of some decays.
pub(super) fn slowest(decays: &Decays) -> f64 {
    decays.iter().flatten().copied().fold(0.0, f64::max)
}
