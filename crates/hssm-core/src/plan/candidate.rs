//! The numbers that a search tries, and that a circuit's programs are written for.

use hssm_ckks::Parameters;

use crate::circuit::{Grid, Setting};
use crate::contract::{Contract, Packing};
use crate::program::Chain;

/// The accumulators that a stream keeps of each track, unless that forgets too much.
pub(super) const HISTORY: usize = 4;

/// Checked parameters, with the scales to use them at.
#[derive(Clone, Debug)]
pub(super) struct Candidate {
    pub parameters: Parameters,
    /// The scale that values return to after a rescale.
    pub scale: f64,
    pub input_scale: f64,
    pub history: usize,
    pub packed: Option<PackedScales>,
}

/// What only a packed circuit needs.
#[derive(Clone, Copy, Debug)]
pub(super) struct PackedScales {
    pub weight_scale: f64,
    pub range: f64,
    pub short_range: f64,
}

impl Candidate {
    pub(super) fn new(parameters: Parameters, scale: f64, input_scale: f64) -> Self {
        Self { parameters, scale, input_scale, history: HISTORY, packed: None }
    }

    /// The one that a contract was made from.
    pub(super) fn of(contract: &Contract) -> Self {
        let Contract { ref parameters, scale, input_scale, history, range, ref packing, .. } =
            *contract;
        let packed = packing.as_ref().map(|&Packing { weight_scale, short_range, .. }| {
            PackedScales { weight_scale, range, short_range }
        });
        Self { parameters: parameters.clone(), scale, input_scale, history, packed }
    }

    /// With short inputs at the scales of the longest, which leave a score the least precision.
    pub(super) fn at_longest(self) -> Self {
        let packed = self.packed.map(|scales| PackedScales { short_range: scales.range, ..scales });
        Self { packed, ..self }
    }

    pub(super) fn setting(&self, Grid { lanes, span }: Grid, steps: usize) -> Setting<'_> {
        let PackedScales { weight_scale, range, short_range } =
            self.packed.unwrap_or(PackedScales { weight_scale: 1.0, range: 1.0, short_range: 1.0 });
        Setting {
            chain: Chain { primes: self.parameters.primes(), scale: self.scale },
            input_scale: self.input_scale,
            lanes,
            steps,
            span,
            slots: self.parameters.slots(),
            weight_scale,
            range: if steps <= Packing::SHORT { short_range } else { range },
        }
    }
}
