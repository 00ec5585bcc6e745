//! A long stream, on a diagonal block with decays from 0.1 to 0.98.

use std::cell::Cell;
use std::time::Instant;

use anyhow::{Result, ensure};
use hssm_client::KeySet;
use hssm_core::backend::conformance::Samples;
use hssm_core::backend::{Backend, Cipher};
use hssm_core::plan::{Evaluator, State};
use hssm_core::{Model, Plan, Schedule, Sequence, lifted, wire};

use crate::clock::Clock;
use crate::models::Models;
use crate::programs::since;
use crate::rig::{self, Roles, Work};
use crate::table::{Interval, row};
use crate::timing;
use crate::{Options, Table};

/// A prime, so that readouts meet every phase of every block.
const READ_EVERY: u64 = 7;

pub fn stream(options: &Options) -> Result<Table> {
    let plan =
        Plan::new(&Models::new(4, false).bilinear(&[0.1, 0.5, 0.9, 0.98])?, Schedule::Stream)?;
    let steps =
        options.pick(if options.engine.backend.encrypts() { 20_000 } else { 1_000_000 }, 100);
    let contract = plan.contract();
    let mut table =
        rig::connect(options, contract, &contract.keys, Long { options, plan: &plan, steps })?;
    table.fact("ring", contract.parameters.ring());
    table.fact("truncation_error", contract.truncation_error);
    if options.engine.backend.lifts() {
        table.annex("lifted", long_lifted(options, plan.model())?);
    }
    Ok(table)
}

/// The same model on the lifted schedule, with each step timed from its bytes.
fn long_lifted(options: &Options, model: &Model) -> Result<Table> {
    let (plan, steps) = (Plan::new(model, Schedule::LiftedStream)?, options.pick(200_000, 100));
    let (contract, mut samples) = (plan.contract(), Samples::new(2));
    let keys = KeySet::generate(contract, options.engine.processor()?)?;
    let (header, context) = (keys.header(), keys.secret().key().context());
    let mut stream = lifted::Stream::open(model, contract, context, contract.shape_for(1, 1)?)?;

    let (mut exact, mut error, mut times) = (model.recurrence()?, 0f64, Vec::new());
    let mut table = Table::new("step state_MB median_step_ms error_since_last_row");
    for now in 1..=steps {
        let step = [samples.sequence(contract.width(), 1)?];
        exact.step(step[0].values())?;
        let (request, start) = (keys.encrypt(&step)?, Instant::now());
        stream.advance(&stream.check(&wire::Request::open(
            request.as_bytes(),
            header,
            contract,
        )?)?)?;
        times.push(since(start));

        if now % READ_EVERY == 0 {
            let scores = keys.decrypt(&stream.read_out(header)?.into())?;
            error = error.max(timing::largest_error(&scores[0].values, &exact.scores()));
            ensure!(error < 1e-3, "the readout at step {now} is off by {error:.1e}");
        }
        if now % (steps / 10) == 0 || now == 2000 {
            times.sort_by(f64::total_cmp);
            let megabytes = stream.to_bytes(header)?.len() as f64 / 1e6;
            table.push(row![now, megabytes, times[times.len() / 2], std::mem::take(&mut error)]);
            times.clear();
        }
    }
    Ok(table)
}

struct Long<'a> {
    options: &'a Options,
    plan: &'a Plan,
    steps: u64,
}

impl Work for Long<'_> {
    type Output = Table;

    fn run<B: Backend>(
        self,
        roles: Roles<B, impl Cipher<Ciphertext = B::Ciphertext>>,
    ) -> Result<Table> {
        let (Self { options, plan, steps }, Roles { backend, cipher, words, .. }) = (self, roles);
        let (contract, mut samples) = (plan.contract(), Samples::new(2));
        let shape = contract.shape_for(1, 1)?;
        let evaluator = Evaluator::new(backend, plan.compile(shape)?)?;
        let scale = evaluator.compiled().output_scale();
        let (mut state, mut exact) = (evaluator.start(), plan.model().recurrence()?);
        let (mut first, mut error) = (None, 0f64);
        let advance = |state: &mut State<B::Ciphertext>, step: &[Sequence]| -> Result<f64> {
            let input = cipher.encrypt(
                &contract.pack(shape, step, 0),
                shape.rows(),
                contract.input_scale,
            )?;
            let clock = Clock::start(backend)?;
            evaluator.advance(backend, state, 1, &mut |_| Ok(vec![input.clone()]))?;
            clock.stop()
        };
        let mut table = Table::new(
            "step state_ciphertexts state_MB readout_primes step_ms over_first_row error_since_last_row",
        );
        for now in 1..=steps {
            let step = [samples.sequence(contract.width(), 1)?];
            exact.step(step[0].values())?;
            advance(&mut state, &step)?;
            if now % READ_EVERY == 0 {
                let scores = contract.decrypt(
                    cipher,
                    shape,
                    &evaluator.read_out(backend, &state)?,
                    scale,
                    1,
                )?;
                error = error.max(timing::largest_error(&scores[0], &exact.scores()));
                ensure!(error < 1e-3, "the readout at step {now} is off by {error:.1e}");
            }
            if now % (steps / 10) == 0 || now == 2000 {
                // Copies of this state and of the first row's take steps in turn, so that both meet the same load.
                let (mut early, mut late) =
                    (first.get_or_insert_with(|| state.clone()).clone(), state.clone());
                let pair = |_| Ok([advance(&mut early, &step)?, advance(&mut late, &step)?]);
                let pairs: Vec<[f64; 2]> =
                    (0..options.pick(40, 2)).map(pair).collect::<Result<_>>()?;
                let time: Interval = pairs.iter().map(|pair| pair[1]).collect();
                let ratio = time.mean / pairs.iter().map(|pair| pair[0]).collect::<Interval>().mean;
                let size = Cell::new(Some(0));
                state.try_map(|cell| {
                    Ok(size.replace(size.get().zip(words(cell)).map(|(sum, own)| sum + own)))
                })?;
                let megabytes = size.get().map(|words| words as f64 * 8e-6);
                let primes = words(&evaluator.read_out(backend, &state)?[0])
                    .map(|words| words / (2 * contract.parameters.ring()));
                table.push(row![
                    now,
                    state.ciphertexts(),
                    megabytes,
                    primes,
                    time,
                    ratio,
                    std::mem::take(&mut error)
                ]);
            }
        }
        Ok(table)
    }
}
