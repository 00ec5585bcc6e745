//! Parameters for a packed circuit.
//!
//! 1. **The range is proved.** From inputs in [-1, 1], `circuit/packed/range.rs` bounds the scores, and the
//!    modulus gets room for the largest. So no input makes a score wrap around. Inputs of up to 128 steps
//!    have a tighter bound of their own.
//! 2. **The scales are estimated.** `estimate.rs` simulates the circuit's noise, and the search takes the
//!    smallest scales that keep the estimate under 1e-3.
//! 3. **The ring** is the smallest, from 8192 up, that holds the primes of `primes.rs` within the 2024
//!    guideline.
//! 4. **The error is proved if that is cheap.** The tracer tries for a worst-case bound of 1e-3 at somewhat
//!    larger scales, which are kept if they need no larger ring and no more primes.
//!
//! If even the largest scales miss 1e-3, up to 0.05 times the larger of 1 and a typical score is accepted.
//! Past that the model is refused. So loose a plan is the default only if the model has no more precise one.

use rayon::prelude::*;

use super::draft::{DEVIATIONS, Draft, Findings, LOOSE_TOLERANCE, TOLERANCE};
use super::estimate::Calibrator;
use super::primes::Scales;
use crate::backends::Sources;
use crate::circuit::{Grid, Needs};
use crate::contract::runs::SPAN;
use crate::contract::{Calibration, Contract, Packing, Shape};
use crate::plan::candidate::{Candidate, PackedScales};
use crate::plan::compiled::Compiled;
use crate::plan::stages::{Errors, Stages};
use crate::steps::Steps;
use crate::{Error, Result};

/// Errors are measured at these scales first, and fall in proportion as a scale grows.
const FIRST_GUESS: Scales = Scales { value: 36, weight: 30 };
const LEAST: Scales = Scales { value: 28, weight: 26 };
const MOST: Scales = Scales { value: 49, weight: 48 };
/// The steps that the error of a model of any length is estimated on.
const CALIBRATED_STEPS: usize = 64;
/// No proof is tried for a model that remembers more steps: it would be slow, and far too loose.
const MOST_TRACED_STEPS: usize = 512;

/// A packed circuit in search of its scales.
struct Search<'a> {
    draft: &'a Draft<'a>,
    needs: &'a Needs,
    /// A packed stream has one for its runs and one for its single tokens. Any other circuit has one.
    calibrators: Vec<Calibrator>,
}

impl Draft<'_> {
    pub(super) fn packed(&self, needs: &Needs) -> Result<Contract> {
        let search = Search::new(self, needs)?;
        let mut scales = search.first_scales()?;
        let estimated = loop {
            let contract = search.estimated(search.unassessed(scales)?)?;
            if contract.error_bound <= TOLERANCE || scales == MOST {
                break contract;
            }
            scales = scales.grown(contract.error_bound, contract.error_bound, TOLERANCE);
        };
        if estimated.error_bound > LOOSE_TOLERANCE * search.calibration().score {
            return Err(imprecise(needs, estimated.error_bound));
        }
        let contract = search.proved(scales, &estimated)?.unwrap_or(estimated);
        contract.check()?;
        Ok(contract)
    }

    /// The contract on a client's primes, scales and layouts. Its error is proved if that can be
    /// done within `tolerance`, and else estimated, however large it is.
    pub(super) fn packed_on(
        &self,
        client: &Contract,
        needs: &Needs,
        tolerance: f64,
    ) -> Result<Contract> {
        let (search, theirs) = (Search::new(self, needs)?, Candidate::of(client));
        let Needs { range, short_range, .. } = *needs;
        let packed = theirs.packed.map(|scales| PackedScales { range, short_range, ..scales });
        let unassessed = self.laid_out_in(&grids(client), Candidate { packed, ..theirs }, needs)?;

        // The widest layout is the quickest to trace, and mostly shows that there is no proof.
        let estimated = search.estimated(unassessed.clone())?;
        let is_provable = estimated.error_bound <= tolerance
            && search.is_traceable()
            && search.proof(&unassessed, grids(client)[0])? <= tolerance;
        let proved = if is_provable { search.proved_within(unassessed, tolerance)? } else { None };
        Ok(proved.unwrap_or(estimated))
    }
}

impl<'a> Search<'a> {
    fn new(draft: &'a Draft<'a>, needs: &'a Needs) -> Result<Self> {
        if !needs.range.is_finite() {
            return Err(imprecise(needs, f64::INFINITY));
        }
        let calibrators = if draft.schedule.is_stream() {
            // The longer input outlasts the state, so its error counts what is forgotten.
            let long = Calibrator::of_texts(draft.model, needs.horizon + 2 * SPAN)?;
            vec![long, Calibrator::of_texts(draft.model, 2)?]
        } else {
            let steps = draft.outline.steps.fixed().unwrap_or(CALIBRATED_STEPS);
            vec![Calibrator::new(draft.model, steps)?]
        };
        Ok(Self { draft, needs, calibrators })
    }

    /// The tracer follows no packed stream.
    fn is_traceable(&self) -> bool {
        self.needs.horizon <= MOST_TRACED_STEPS && !self.draft.schedule.is_stream()
    }

    /// Gives each of the two sources of noise an equal share of the tolerance, in the widest layout.
    fn first_scales(&self) -> Result<Scales> {
        let contract = self.unassessed(FIRST_GUESS)?;
        let widest = grids(&contract)[0];
        let [ciphertexts, weights] = [Sources::Ciphertexts, Sources::Weights]
            .map(|sources| self.estimate(&contract, widest, sources));
        Ok(FIRST_GUESS.grown(ciphertexts?, weights?, TOLERANCE / 2f64.sqrt()))
    }

    /// An unassessed contract, with the worst estimate of any layout.
    fn estimated(&self, contract: Contract) -> Result<Contract> {
        let estimates = grids(&contract)
            .into_par_iter()
            .map(|grid| self.estimate(&contract, grid, Sources::Both));
        let error = estimates.try_reduce(|| 0.0, |a, b| Ok(a.max(b)))?;
        let packing = contract
            .packing
            .map(|packing| Packing { calibration: Some(self.calibration()), ..packing });
        Ok(Contract { error_bound: error, public_error_bound: error, packing, ..contract })
    }

    /// A contract whose error is proved, if that takes no larger ring and no more primes than `estimated`.
    fn proved(&self, scales: Scales, estimated: &Contract) -> Result<Option<Contract>> {
        if !self.is_traceable() {
            return Ok(None);
        }
        let widest = self.proof(estimated, grids(estimated)[0])?.max(TOLERANCE / 2.0);
        let scales = scales.grown(widest, widest, TOLERANCE / 2.0);
        let size = |candidate: &Candidate| {
            (candidate.parameters.ring(), candidate.parameters.all_primes().count())
        };
        let larger = scales.candidate(self.draft.circuit, self.needs);
        if !larger.is_ok_and(|larger| size(&larger) <= size(&Candidate::of(estimated))) {
            return Ok(None);
        }

        self.proved_within(self.unassessed(scales)?, TOLERANCE)
    }

    /// An unassessed contract with the worst bound of any layout, unless that passes `tolerance`.
    fn proved_within(&self, contract: Contract, tolerance: f64) -> Result<Option<Contract>> {
        let proofs = grids(&contract).into_par_iter().map(|grid| self.proof(&contract, grid));
        let error = proofs.try_reduce(|| 0.0, |a, b| Ok(a.max(b)))?;
        Ok((error <= tolerance).then_some(Contract {
            error_bound: error,
            public_error_bound: error,
            ..contract
        }))
    }

    /// The contract at these scales with its layouts and keys, and an error that is still unknown.
    fn unassessed(&self, scales: Scales) -> Result<Contract> {
        self.draft.laid_out(scales.candidate(self.draft.circuit, self.needs)?, self.needs)
    }

    fn estimate(&self, contract: &Contract, grid: Grid, sources: Sources) -> Result<f64> {
        let candidate = Candidate::of(contract).at_longest();
        self.calibrators.iter().try_fold(0.0, |worst: f64, calibrator| {
            let (Grid { lanes, span }, steps) = (grid, calibrator.steps());
            let stages = Stages::new(self.draft.circuit, &candidate, grid, steps)?;
            let shape = Shape { examples: 1, lanes, steps, span };
            let circuit = Compiled { contract: contract.clone(), shape, stages };
            Ok(worst.max(calibrator.error(circuit, sources)?))
        })
    }

    /// The tracer's bound on the error in one layout, at the longest of the short inputs and beyond.
    fn proof(&self, contract: &Contract, grid: Grid) -> Result<f64> {
        let beyond = self.needs.horizon.max(Packing::SHORT + 1).next_multiple_of(grid.span);
        let lengths = self
            .draft
            .outline
            .steps
            .fixed()
            .map_or(vec![Packing::SHORT, beyond], |steps| vec![steps]);
        lengths.into_iter().try_fold(0.0, |worst: f64, steps| {
            let stages = Stages::new(self.draft.circuit, &Candidate::of(contract), grid, steps)?;
            Ok(worst.max(DEVIATIONS * stages.trace(Errors::Noise { public_key: true })?.deviation))
        })
    }

    fn calibration(&self) -> Calibration {
        let longest = &self.calibrators[0];
        let (score, steps) = (longest.typical_score().max(1.0), longest.steps());
        let memory = if self.draft.outline.steps == Steps::Any { self.needs.memory } else { steps };
        Calibration { score, steps, memory }
    }
}

/// The layouts of a packed contract, widest first.
pub(super) fn grids(contract: &Contract) -> Vec<Grid> {
    let layouts = contract.packing.iter().flat_map(|packing| &packing.layouts);
    layouts.map(|layout| Grid { lanes: layout.lanes, span: layout.span }).collect()
}

fn imprecise(needs: &Needs, error_bound: f64) -> Error {
    Findings { range: needs.range, error_bound, ..Findings::default() }.imprecise()
}

impl Scales {
    /// The scales at which these errors from values and from weights each come to `target`.
    fn grown(self, value_error: f64, weight_error: f64, target: f64) -> Self {
        let bits =
            |bits: u32, error: f64| (f64::from(bits) + (error / target).log2()).ceil() as u32;
        Self {
            value: bits(self.value, value_error).clamp(LEAST.value, MOST.value),
            weight: bits(self.weight, weight_error).clamp(LEAST.weight, MOST.weight),
        }
    }
}
