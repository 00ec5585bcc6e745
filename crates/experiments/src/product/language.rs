//! Encrypted next-token prediction: every model on the same parameters, contexts and vocabulary.

use anyhow::{Context, Result, ensure};
use hssm_core::backend::conformance::Samples;
use hssm_core::backend::{Backend, Cipher};
use hssm_core::model::Steps;
use hssm_core::plan::Evaluator;
use hssm_core::{Model, Plan, Schedule, Sequence};
use hssm_features::{Example, TokenTable, hub};
use serde_json::Value;

use crate::clock::Clock;
use crate::rig::{self, Roles, Work};
use crate::table::{Interval, row};
use crate::timing::largest_error;
use crate::{Options, Table};

const CONTEXT: usize = 32;

/// Contexts, each with the token that follows it.
type Cases = Vec<(Sequence, usize)>;

pub fn language(options: &Options) -> Result<Table> {
    let subjects = if options.quick { generated()? } else { trained(options)? };
    let plans: Vec<Plan> = subjects
        .iter()
        .map(|(model, _)| Plan::new(model, Schedule::Levelled))
        .collect::<Result<_, _>>()?;
    let largest =
        plans.iter().map(|plan| &plan.contract().parameters).max_by_key(|p| p.primes().len());
    let parameters = largest.context("name the models with --model DIR")?;
    let mut table =
        Table::new("model contexts top1 top1_match error next_token_ms live_ciphertexts");
    for (plan, (model, cases)) in plans.iter().zip(&subjects) {
        let mut contract = plan.contract().clone();
        contract.parameters = parameters.clone();
        let plan = &Plan::adopt(model, &contract)?;
        table.push(rig::connect(
            options,
            &contract,
            &contract.keys,
            Predict { options, plan, cases },
        )?);
    }
    table.fact("ring", parameters.ring());
    table.fact("log2_modulus", parameters.log2_modulus());
    Ok(table)
}

/// 200 contexts, evenly spaced through the validation text.
fn trained(options: &Options) -> Result<Vec<(Model, Cases)>> {
    let path = options.data.as_ref().map(|data| data.join("wikitext-2/wiki.valid.tokens"));
    let path = path.map_or_else(|| hub::dataset("wikitext-2").map(|files| files.1), Ok)?;
    let lines = hssm_features::read(&path, &hssm_features::ReadOptions::default(), &[])?.examples;
    let text: String =
        lines.iter().filter_map(Example::text).flat_map(|line| [line, "\n"]).collect();
    let subject = |folder: &std::path::PathBuf| {
        let (model, table) = (Model::load(folder)?, TokenTable::load(folder.join("client"))?);
        let (tokens, window) =
            (table.vocabulary().tokenize(&text)?, model.steps().fixed().unwrap_or(CONTEXT));
        ensure!(tokens.len() > 200 * CONTEXT + 200, "the text is too short for 200 contexts");
        let case =
            |run: &[u32]| Ok((table.steps(&run[..CONTEXT])?.window(window), run[CONTEXT] as usize));
        let cases =
            tokens.chunks_exact(tokens.len() / 200).take(200).map(case).collect::<Result<_>>()?;
        Ok((model, cases))
    };
    options.model.iter().map(subject).collect()
}

fn generated() -> Result<Vec<(Model, Cases)>> {
    let mut samples = Samples::new(1);
    let mut subject =
        |steps| -> Result<_> { Ok((samples.language(steps)?, vec![(samples.sequence(4, 3)?, 0)])) };
    Ok(vec![subject(Steps::Any)?, subject(Steps::Fixed(3))?])
}

struct Predict<'a> {
    options: &'a Options,
    plan: &'a Plan,
    cases: &'a Cases,
}

impl Work for Predict<'_> {
    type Output = Vec<Value>;

    fn run<B: Backend>(
        self,
        roles: Roles<B, impl Cipher<Ciphertext = B::Ciphertext>>,
    ) -> Result<Vec<Value>> {
        let (Self { options, plan, cases }, Roles { backend, cipher, .. }) = (self, roles);
        let (model, contexts) =
            (plan.model(), Vec::from_iter(cases.iter().map(|case| case.0.clone())));
        let evaluator = Evaluator::new(backend, plan.compile(plan.contract().shape(&contexts)?)?)?;
        let (mut error, mut same, mut right) = (0f64, 0, 0);
        let best =
            |logits: &[f64]| (0..logits.len()).max_by(|&a, &b| logits[a].total_cmp(&logits[b]));
        for (logits, (context, next)) in
            evaluator.classify(backend, cipher, &contexts, &|_| ())?.scores.iter().zip(cases)
        {
            let exact = model.scores(context)?;
            error = error.max(largest_error(logits, &exact));
            same += usize::from(best(logits) == best(&exact));
            right += usize::from(logits.iter().all(|logit| logit <= &logits[*next]));
        }
        ensure!(error < 1e-2, "a logit is off by {error:.1e}");

        // With a state, one more token is a step and a readout; attention reads its whole window again.
        let (contract, shape) = (plan.contract(), evaluator.compiled().shape());
        let (mut state, mut times) = (evaluator.start(), Vec::new());
        let encrypt = |at: usize| {
            cipher.encrypt(
                &contract.pack(shape, &contexts[..1], at),
                shape.rows(),
                contract.input_scale,
            )
        };
        let fresh = [encrypt(0)?, encrypt(1)?];
        let mut inputs =
            |indices: &[usize]| Ok(indices.iter().map(|&at| fresh[at].clone()).collect());
        for _ in 0..options.repeats() {
            let clock = Clock::start(backend)?;
            if model.steps() == Steps::Any {
                evaluator.advance(backend, &mut state, 1, &mut inputs)?;
                evaluator.read_out(backend, &state)?;
            } else {
                evaluator.evaluate(backend, shape.steps, &mut inputs)?;
            }
            times.push(clock.stop()?);
        }
        let (top1, live) =
            (right as f64 / cases.len() as f64, evaluator.compiled().cost().peak_ciphertexts);
        Ok(row![
            model.architecture(),
            cases.len(),
            top1,
            same as f64 / cases.len() as f64,
            error,
            Interval::from_iter(times),
            live
        ])
    }
}
