//! Timed runs of a circuit, within the budgets of time and memory.

use std::time::Instant;

use anyhow::{Result, ensure};
use hssm_core::backend::conformance::Samples;
use hssm_core::backend::{Backend, Cipher};
use hssm_core::plan::{Compiled, Cost, Evaluator, Form};
use hssm_core::{Model, Plan, Schedule, Sequence};
use serde_json::Value;

use crate::Options;
use crate::clock::Clock;
use crate::options::Profile;
use crate::programs::since;
use crate::rig::{Roles, Work, connect};
use crate::table::{Interval, row};

/// A row's cells, or why it was skipped.
pub type Attempt = Result<Vec<Value>, String>;

/// The server's time for one example of a model, from the request's bytes to the reply's, unless the
/// plan or the budget refuses it.
/// The cells are form, depth, ring, live ciphertexts, milliseconds and the largest error.
pub fn time_model(options: &Options, model: &Model, schedule: Schedule) -> Result<Attempt> {
    let schedule = if options.profile == Some(Profile::Paper) { Schedule::Paper } else { schedule };
    let inputs = Samples::new(1).inputs(model, 1)?;
    let plan = Plan::new(model, schedule);
    let circuit = match plan.and_then(|plan| plan.compile(plan.contract().shape(&inputs)?)) {
        Ok(circuit) => circuit,
        Err(refusal) => return Ok(Err(refusal.to_string())),
    };
    let (contract, cost) = (circuit.contract().clone(), circuit.cost());
    if let Err(reason) = fits(options, (circuit.memory() + 3 * cost.eval_key_bytes) as f64) {
        return Ok(Err(reason));
    }
    let timed = unless_too_large(connect(
        options,
        &contract,
        &circuit.keys(),
        Timed { options, model, circuit, inputs: &inputs },
    ))?;
    let (depth, ring) = (contract.depth, contract.parameters.ring());
    let form = serde_json::to_value(contract.form)?;
    Ok(timed.map(|runs| row![form, depth, ring, cost.peak_ciphertexts, runs.eval, runs.error]))
}

/// A circuit that a GPU has no room for is a skipped row, as in the paper's tables, and no failure.
pub fn unless_too_large<T>(attempt: Result<Result<T, String>>) -> Result<Result<T, String>> {
    #[cfg(feature = "fides")]
    if let Err(error) = &attempt
        && let Some(hssm_core::Error::Backend { cause, .. }) = error.downcast_ref()
        && let Some(hssm_backend_fides::Error::Memory { free, .. }) = cause.downcast_ref()
    {
        return Ok(Err(format!("needs more than the device's {} MiB", free >> 20)));
    }
    attempt
}

pub fn fits(options: &Options, bytes: f64) -> Result<(), String> {
    let gigabytes = bytes / 1e9;
    if gigabytes <= options.memory { Ok(()) } else { Err(format!("needs about {gigabytes:.0} GB")) }
}

/// Fails unless `switches` key switches fit the budget, going by one on a fresh ciphertext.
pub fn affordable<B: Backend>(
    options: &Options,
    backend: &B,
    fresh: &B::Ciphertext,
    switches: usize,
) -> Result<Result<(), String>> {
    let time = || -> Result<f64> {
        let clock = Clock::start(backend)?;
        backend.relinearize(&backend.mul(fresh, fresh)?)?;
        Ok(clock.stop()? / 1e3)
    };
    let seconds = if switches == 0 { 0.0 } else { time()?.min(time()?) * switches as f64 };
    Ok(within_budget(options, seconds))
}

pub fn within_budget(options: &Options, seconds: f64) -> Result<(), String> {
    if seconds <= options.budget {
        Ok(())
    } else {
        Err(format!("estimated at {seconds:.0} s a run"))
    }
}

/// Repeated runs of a circuit after one to warm up, each from bytes to bytes, and checked against the
/// plaintext model.
pub struct Timed<'a> {
    pub options: &'a Options,
    pub model: &'a Model,
    pub circuit: Compiled,
    pub inputs: &'a [Sequence],
}

/// In milliseconds.
pub struct Runs {
    pub eval: Interval,
    pub error: f64,
}

impl Work for Timed<'_> {
    type Output = Result<Runs, String>;

    fn run<B: Backend>(
        self,
        roles: Roles<B, impl Cipher<Ciphertext = B::Ciphertext>>,
    ) -> Result<Self::Output> {
        let (Self { options, model, circuit, inputs }, Roles { backend, cipher, .. }) =
            (self, roles);
        let (contract, shape) = (circuit.contract().clone(), circuit.shape());

        // A packed plan's keys may not reach a fresh ciphertext, so its first run stands for the estimate.
        if contract.form != Form::Packed {
            let Cost { relinearizations, rotations, .. } = circuit.cost();
            let fresh = cipher.encrypt(&vec![0.0; shape.rows()], shape.rows(), 1e9)?;
            if let Err(reason) = affordable(options, backend, &fresh, relinearizations + rotations)?
            {
                return Ok(Err(reason));
            }
        }
        let (evaluator, mut outcomes) = (Evaluator::new(backend, circuit)?, Vec::new());
        for _ in 0..=options.repeats() {
            outcomes.push(evaluator.classify_as_bytes(backend, cipher, inputs, &|_| ())?);
            if contract.form == Form::Packed
                && let Err(reason) = within_budget(options, outcomes[0].eval.as_secs_f64())
            {
                return Ok(Err(reason));
            }
        }

        let exact =
            inputs.iter().map(|input| model.scores(input)).collect::<Result<Vec<_>, _>>()?.concat();
        let error = outcomes
            .iter()
            .map(|run| largest_error(&run.scores.concat(), &exact))
            .fold(0.0, f64::max);
        let bound = contract.error_of(contract.error_bound, shape.steps, &exact);
        ensure!(error <= bound.min(0.01), "{} is off by {error:.1e}", model.architecture());
        let eval = outcomes[1..].iter().map(|run| run.eval.as_secs_f64() * 1e3).collect();
        Ok(Ok(Runs { eval, error }))
    }
}

pub fn largest_error(found: &[f64], exact: &[f64]) -> f64 {
    found
        .iter()
        .zip(exact)
        .map(|(a, b)| (a - b).abs())
        .max_by(f64::total_cmp)
        .unwrap_or(f64::INFINITY)
}

/// The mean time of a short piece of work: after one run to warm up, as many as fill a moment.
pub fn milliseconds_of(options: &Options, mut work: impl FnMut() -> Result<()>) -> Result<f64> {
    work()?;
    let (start, moment, mut runs) = (Instant::now(), options.pick(100.0, 5.0), 0);
    while runs == 0 || since(start) < moment {
        work()?;
        runs += 1;
    }
    Ok(since(start) / f64::from(runs))
}
