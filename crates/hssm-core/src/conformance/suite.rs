//! Each operation, then each architecture against plaintext.

use hssm_ckks::{Matrix, Parameters, Term};

use super::samples::Samples;
use crate::backends::{Backend, Cipher, Encoding, Subject};
use crate::contract::{Contract, KeyList, Schedule};
use crate::plan::Plan;
use crate::steps::Steps;
use crate::{Error, Result, Sequence};

/// The examples in the check of each operation.
const EXAMPLES: usize = 8;
/// A language model's bound is for its worst input, so its logits are held to this instead.
const LOGIT_TOLERANCE: f64 = 1e-4;

/// Runs the whole suite, on the schedules that any CKKS library allows, and on the lifted ones if the
/// subject has them. `passed` hears the name of each part, and
/// the first wrong result is an error that names it.
pub fn check(subject: &impl Subject, mut passed: impl FnMut(&'static str)) -> Result<()> {
    operations(subject)?;
    passed("every operation");
    architectures(subject, Schedule::Levelled)?;
    passed("every architecture");
    packed(subject)?;
    passed("the packed schedule");
    language_models(subject)?;
    passed("the language models");
    let mut samples = Samples::new(4);
    let plan = Plan::new(&samples.diagonal(Steps::Any, 1)?, Schedule::Stream)?;
    against_plaintext(subject, "a stream", &plan, &[samples.sequence(3, 14)?])?;
    passed("a stream");
    if subject.lifts_with().is_some() {
        lifted(subject)?;
        passed("the lifted schedules");
    }
    Ok(())
}

/// Checks every operation of [`Backend`] alone.
pub fn operations(subject: &impl Subject) -> Result<()> {
    const LANES: usize = 4;
    let parameters = Parameters::generate(8192, &[45, 36, 36], 3)?;
    let (examples, scale) = (parameters.slots() / LANES, parameters.primes()[2] as f64);
    let keys = KeyList {
        relinearization: true,
        rotations: [examples, 2 * examples, 3 * examples].into(),
        ..KeyList::default()
    };
    let template = Plan::new(&Samples::new(0).diagonal(Steps::Fixed(1), 1)?, Schedule::Levelled)?;
    let (backend, cipher) =
        subject.connect(&Contract { parameters, ..template.contract().clone() }, &keys)?;

    let mut samples = Samples::new(1);
    let (x, y, w) = (
        samples.values(LANES * EXAMPLES, 1.0),
        samples.values(LANES * EXAMPLES, 1.0),
        samples.values(LANES, 1.0),
    );
    let (a, b) = (cipher.encrypt(&x, LANES, scale)?, cipher.encrypt(&y, LANES, scale)?);
    let weights =
        |limbs: usize, power: usize| backend.encode(&w, Encoding::new(scale, limbs, power));
    let check = |name: &str, value, scale: f64, expected: &dyn Fn(usize) -> f64| {
        let found = cipher.decrypt(&backend.sum_lanes(&value, LANES)?, LANES, scale)?;
        let expected: Vec<f64> = (0..EXAMPLES)
            .map(|at| (0..LANES).map(|lane| expected(lane * EXAMPLES + at)).sum())
            .collect();
        compare(name, &found[..EXAMPLES], &expected, 1e-3)
    };

    let square = scale * scale;
    check("add", backend.add(&a, &b)?, scale, &|at| x[at] + y[at])?;
    check("negate", backend.negate(&a)?, scale, &|at| -x[at])?;
    check("truncate", backend.truncate(&a, 1)?, scale, &|at| x[at])?;
    check("add_plain", backend.add_plain(&a, &weights(3, 0)?)?, scale, &|at| {
        x[at] + w[at / EXAMPLES]
    })?;
    check("mul_plain", backend.mul_plain(&a, &weights(3, 1)?)?, square, &|at| {
        x[at] * w[at / EXAMPLES]
    })?;
    let product = backend.relinearize(&backend.mul(&a, &b)?)?;
    check("mul", product.clone(), square, &|at| x[at] * y[at])?;
    check("rescale", backend.rescale(&product)?, scale, &|at| x[at] * y[at])?;
    let scalar = backend.encode(&[-0.75], Encoding::new(scale, 3, 1))?;
    check("dot", backend.dot(&[(&a, &weights(3, 1)?), (&b, &scalar)])?, square, &|at| {
        x[at] * w[at / EXAMPLES] - 0.75 * y[at]
    })?;
    check("products", backend.products(&[(&a, &b), (&b, &b)])?, square, &|at| {
        (x[at] + y[at]) * y[at]
    })?;
    for (shift, rotated) in [1, 3].into_iter().zip(backend.rotate(&a, LANES, &[1, 3])?) {
        let weighted = backend.mul_plain(&rotated, &weights(3, 1)?)?;
        check("rotate", weighted, square, &|at| {
            x[(at + EXAMPLES * shift) % x.len()] * w[at / EXAMPLES]
        })?;
    }

    // A baby step of `a`, and a baby and a giant step of `b`.
    let matrix = Matrix::new(1, 2, 1, vec![vec![Term::new(0, 1, 0), Term::new(1, 3, 0)]]);
    let diagonal =
        backend.encode(&w, Encoding { in_matrix: true, ..Encoding::new(scale, 3, 1) })?;
    let product = backend.matrix(&matrix, LANES, &[&a, &b], &[&diagonal])?.remove(0);
    let shifted =
        |values: &[f64], at: usize, lanes: usize| values[(at + EXAMPLES * lanes) % values.len()];
    check("matrix", product, square, &|at| {
        shifted(&x, at, 1) * w[at / EXAMPLES] + shifted(&y, at, 3) * w[(at / EXAMPLES + 2) % LANES]
    })
}

/// Runs a small model of every architecture on `schedule`, for one example and for a batch that
/// takes the narrowest layout, and checks each score against the plan's own error bound.
pub fn architectures(subject: &impl Subject, schedule: Schedule) -> Result<()> {
    let mut samples = Samples::new(2);
    for (name, model) in samples.models()? {
        let plan = Plan::new(&model, schedule)?;
        for examples in [1, plan.contract().parameters.slots() - 1] {
            against_plaintext(subject, name, &plan, &samples.inputs(&model, examples)?)?;
        }
    }
    Ok(())
}

/// Runs every model that can be packed on one example, and a stack on inputs of several runs.
fn packed(subject: &impl Subject) -> Result<()> {
    let mut samples = Samples::new(5);
    for (name, model) in samples.models()?.into_iter().filter(|(name, _)| *name != "naive") {
        against_plaintext(
            subject,
            name,
            &Plan::new(&model, Schedule::Packed)?,
            &samples.inputs(&model, 1)?,
        )?;
    }
    let plan = Plan::new(&samples.by_channel(Steps::Any)?, Schedule::Packed)?;
    against_plaintext(
        subject,
        "a long input",
        &plan,
        &[samples.sequence(3, 150)?, samples.sequence(3, 7)?],
    )
}

/// Runs a diagonal block on both lifted schedules, for one example and for a full batch.
fn lifted(subject: &impl Subject) -> Result<()> {
    let mut samples = Samples::new(6);
    let model = samples.diagonal(Steps::Fixed(3), 3)?;
    for schedule in [Schedule::Lifted, Schedule::LiftedStream] {
        let plan = Plan::new(&model, schedule)?;
        for examples in [1, plan.contract().largest_batch()] {
            against_plaintext(
                subject,
                "a lifted block",
                &plan,
                &samples.inputs(&model, examples)?,
            )?;
        }
    }
    Ok(())
}

/// Runs a small language model of each kind.
fn language_models(subject: &impl Subject) -> Result<()> {
    let mut samples = Samples::new(3);
    for model in [samples.language(Steps::Any)?, samples.language(Steps::Fixed(3))?] {
        let inputs = [samples.sequence(model.width(), 3)?, samples.sequence(model.width(), 3)?];
        against_plaintext(
            subject,
            model.architecture(),
            &Plan::new(&model, Schedule::Levelled)?,
            &inputs,
        )?;
    }

    // Single tokens, and runs that outlast the state.
    let plan = Plan::new(&samples.language_stack(12, 20)?, Schedule::PackedStream)?;
    for tokens in [2, 59] {
        against_plaintext(subject, "stacked-lm", &plan, &[samples.sequence(12, tokens)?])?;
    }
    Ok(())
}

/// Runs one plan, and checks each score against the plaintext model and the plan's error bound.
pub fn against_plaintext(
    subject: &impl Subject,
    name: &str,
    plan: &Plan,
    inputs: &[Sequence],
) -> Result<()> {
    let (contract, found) = (plan.contract(), plan.run(subject, inputs)?);
    let name = format!("{name} on {} examples", inputs.len());
    compare(&format!("the count of {name}"), &[found.len() as f64], &[inputs.len() as f64], 0.0)?;
    for (found, input) in found.iter().zip(inputs) {
        let bound = contract.error_of(contract.error_bound, input.len(), found);
        let tolerance = bound.min(if contract.spread { LOGIT_TOLERANCE } else { 1.0 });
        compare(&name, found, &plan.model().scores(input)?, tolerance)?;
    }
    Ok(())
}

fn compare(name: &str, found: &[f64], expected: &[f64], tolerance: f64) -> Result<()> {
    let close = |(found, expected): &(&f64, &f64)| (*found - *expected).abs() <= tolerance;
    let cause = match found.iter().zip(expected).find(|pair| !close(pair)) {
        Some((found, expected)) => {
            format!("{name} gave {found} for {expected}, beyond {tolerance:.1e}")
        }
        None if found.len() != expected.len() => {
            format!("{name} gave {} values for {}", found.len(), expected.len())
        }
        None => return Ok(()),
    };
    Err(Error::Backend { backend: "tested", cause: cause.into() })
}
