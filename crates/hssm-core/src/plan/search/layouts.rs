//! The layouts that a packed plan offers, with their costs and keys.

use super::draft::{Draft, Findings};
use super::work::work;
use crate::circuit::{Grid, Needs};
use crate::contract::{Contract, Growth, Layout, Packing, Shape};
use crate::plan::candidate::Candidate;
use crate::plan::stages::Stages;
use crate::wire::{MAX_BYTES, Request};
use crate::{Error, Result};

/// Narrower layouts have more diagonals, and are offered only while those take no more bytes than this.
/// With one lane, weights are scalars again.
const WEIGHT_MEMORY: usize = 384 << 20;

impl Draft<'_> {
    /// The contract of a packed candidate, with an error that is still unknown.
    pub(super) fn laid_out(&self, candidate: Candidate, needs: &Needs) -> Result<Contract> {
        let (mut found, mut packing) = blank(&candidate, needs);
        let empty = self.contract(candidate.clone(), found.clone(), Some(packing.clone()));

        let slots = candidate.parameters.slots();
        for grid @ Grid { lanes, span } in self.circuit.grids(slots) {
            let steps = self.outline.steps.fixed().unwrap_or(span);
            let shortest = Shape { examples: 1, lanes, steps, span };
            if Request::size(&empty, shortest, false) as u64 > MAX_BYTES {
                continue;
            }
            let one = self.runs(&candidate, grid, 1)?;
            if !packing.layouts.is_empty() && lanes > 1 && one.weight_memory() > WEIGHT_MEMORY {
                continue;
            }

            // Three runs show every key, and how each cost grows.
            let samples = [one, self.runs(&candidate, grid, 2)?, self.runs(&candidate, grid, 3)?];
            let layout = layout(grid, needs, &samples);
            if layout.fits(shortest) {
                found.include(grid, &samples);
                packing.layouts.push(layout);
            }
        }

        if packing.layouts.is_empty() {
            let cause = "its steps are too many for the packed schedule; a stream takes any number";
            return Err(Error::Unsupported(cause.into()));
        }
        Ok(self.contract(candidate, found, Some(packing)))
    }

    /// As [`Self::laid_out`], in exactly these layouts, since stored requests may have any of them.
    pub(super) fn laid_out_in(
        &self,
        grids: &[Grid],
        candidate: Candidate,
        needs: &Needs,
    ) -> Result<Contract> {
        let (mut found, mut packing) = blank(&candidate, needs);
        for &grid in grids {
            let [one, two, three] = [1, 2, 3].map(|runs| self.runs(&candidate, grid, runs));
            let samples = [one?, two?, three?];
            found.include(grid, &samples);
            packing.layouts.push(layout(grid, needs, &samples));
        }
        Ok(self.contract(candidate, found, Some(packing)))
    }

    /// The program for so many runs, or for all the steps if those are fewer.
    fn runs(&self, candidate: &Candidate, grid: Grid, runs: usize) -> Result<Stages> {
        let steps = self.outline.steps.fixed().unwrap_or(usize::MAX).min(runs * grid.span);
        Stages::new(self.circuit, candidate, grid, steps)
    }
}

impl Findings {
    /// Adds the depth and the keys of a layout's programs of one, two and three runs.
    fn include(&mut self, Grid { lanes, span }: Grid, [one, _, three]: &[Stages; 3]) {
        self.depth = self.depth.max(one.output().dropped);
        self.keys.extend(&three.keys(three.candidate.parameters.slots() / (lanes * span)));
    }
}

/// What is known before any layout: the ranges, and not the error.
fn blank(candidate: &Candidate, needs: &Needs) -> (Findings, Packing) {
    let Needs { range, short_range, longest, queries, .. } = *needs;
    let packing = Packing {
        weight_scale: candidate.packed.map_or(1.0, |scales| scales.weight_scale),
        longest,
        short_range,
        queries,
        layouts: Vec::new(),
        calibration: None,
    };
    let error_bound = f64::INFINITY;
    let found =
        Findings { range, error_bound, public_error_bound: error_bound, ..Findings::default() };
    (found, packing)
}

/// From the programs of one, two and three runs.
fn layout(Grid { lanes, span }: Grid, needs: &Needs, samples: &[Stages; 3]) -> Layout {
    let growth = |of: fn(&Stages) -> f64| {
        let [one, two, three] = samples.each_ref().map(of);
        Growth { first: one, second: two - one, third: three - two }
    };
    Layout {
        lanes,
        span,
        recalled: needs.recall.div_ceil(span),
        work: growth(|stages| work(stages).round()),
        memory: growth(|stages| stages.memory() as f64),
    }
}
