//! Single examples and batches.

use std::collections::BTreeSet;
use std::time::Instant;

use hssm_core::backend::conformance::{self, Samples};
use hssm_core::backend::{Clear, Processor};
use hssm_core::lifted::Evaluator;
use hssm_core::model::{Carry, Steps};
use hssm_core::wire::Request;
use hssm_core::{Model, Plan, Schedule, Sequence};

use super::{CUBIC, Keys, block, light};

fn lifted(model: &Model) -> (Plan, Keys) {
    let plan = Plan::new(model, Schedule::Lifted).unwrap();
    let keys = Keys::new(plan.contract());
    (plan, keys)
}

#[test]
fn every_layout_gives_the_plaintext_scores_in_the_bytes_that_were_planned() {
    let (mut samples, mut layouts) = (Samples::new(1), BTreeSet::new());
    for (steps, classes) in [(Steps::Fixed(4), 1), (Steps::Fixed(4), 5), (Steps::Any, 3)] {
        let (plan, keys) = lifted(&samples.diagonal(steps, classes).unwrap());
        for examples in [1, 2, 9, 100, 700, 2048, 4100] {
            let inputs = samples.inputs(plan.model(), examples).unwrap();
            let shape = plan.contract().shape(&inputs).unwrap();
            let cost = plan.cost(shape).unwrap();
            assert_eq!(keys.exchange(&plan, &inputs), [cost.request_bytes, cost.reply_bytes]);
            assert_eq!(
                (cost.ciphertext_products, cost.rotations, cost.relinearizations),
                (0, 0, 0)
            );
            layouts.insert((shape.lanes, shape.span));
        }
    }
    // Classes have shared a product, examples a row, and a row has had one value of each example.
    assert!(
        layouts.contains(&(48, 5)) && layouts.contains(&(1, 1)) && layouts.len() > 4,
        "{layouts:?}"
    );
}

#[test]
fn any_number_of_classes_share_products_as_far_as_they_fit() {
    let mut samples = Samples::new(2);
    for (width, classes, products) in [(16, 100, 1), (100, 50, 3), (3000, 4, 4)] {
        let (plan, keys) = lifted(&light(width, classes, 0.05));
        let [_, reply] = keys.exchange(&plan, &samples.inputs(plan.model(), 1).unwrap());
        assert!(
            (4000 * products..8000 * products).contains(&reply),
            "{reply} bytes for {classes} classes"
        );
        keys.exchange(&plan, &samples.inputs(plan.model(), 3).unwrap());
    }
}

#[test]
fn inputs_of_any_length_share_a_request() {
    let mut samples = Samples::new(3);
    let decays = Carry::PerChannel(vec![vec![0.9, 0.0, 0.5], vec![0.3, 0.95, 0.5]]);
    for model in
        [samples.diagonal(Steps::Any, 1).unwrap(), block(3, CUBIC, decays, 2, 1.0, Steps::Any)]
    {
        let (plan, keys) = lifted(&model);
        let inputs = [3000, 0, 77].map(|steps| samples.sequence(3, steps).unwrap());
        assert!(plan.contract().shape(&inputs).unwrap().steps < 1000);
        keys.exchange(&plan, &inputs);
    }
}

#[test]
fn the_proved_range_is_reached_on_every_modulus_and_does_not_wrap() {
    let mut moduli = BTreeSet::new();
    for size in (-5..11).map(|bits| f64::from(bits).exp2()) {
        let (plan, keys) = lifted(&light(500, 1, size));
        let score = |values| plan.model().scores(&Sequence::new(500, values).unwrap()).unwrap()[1];
        let alone = |feature| Vec::from_iter((0..500).map(|at| f32::from(at == feature)));
        let signs = Vec::from_iter((0..500).map(|feature| score(alone(feature)).signum() as f32));
        let corner =
            |sign: f32| Sequence::new(500, signs.iter().map(|own| sign * own).collect()).unwrap();
        let reached = plan.model().scores(&corner(1.0)).unwrap()[1];
        assert!((plan.contract().range / reached - 1.0).abs() < 1e-6);
        keys.exchange(&plan, &[corner(1.0)]);
        keys.exchange(&plan, &Vec::from_iter([1.0, -1.0].repeat(600).into_iter().map(corner)));
        moduli.insert(plan.contract().parameters.log2_modulus());
    }
    assert_eq!(Vec::from_iter(moduli), [48, 50, 53, 64, 80]);
}

#[test]
fn weights_of_zero_leave_the_bias() {
    let (plan, keys) = lifted(&light(8, 2, 1.0).scaled(0.0).unwrap());
    keys.exchange(&plan, &Samples::new(4).inputs(plan.model(), 2).unwrap());
}

/// The checksum is taken in the same pass as the sums, so it is known only at the end.
#[test]
fn damage_anywhere_in_a_request_gives_no_reply() {
    let mut samples = Samples::new(5);
    let (plan, keys) = lifted(&samples.diagonal(Steps::Fixed(4), 1).unwrap());
    for (examples, public_key) in [(1, false), (1, true), (2100, false), (2100, true)] {
        let whole = keys.encrypt(&samples.inputs(plan.model(), examples).unwrap(), public_key);
        for at in
            (16..100).chain((100..whole.len()).step_by(whole.len() / 11)).chain([whole.len() - 1])
        {
            let mut damaged = whole.clone();
            damaged[at] ^= 0x80;
            let error = keys.answer(&plan, &damaged).unwrap_err().to_string();
            assert!(error.contains("its checksum is wrong"), "at {at}: {error}");
        }
    }
}

#[test]
fn work_stops_at_the_deadline() {
    let (plan, keys) = lifted(&light(8, 1, 1.0));
    let (past, bytes) =
        (Instant::now(), keys.encrypt(&Samples::new(6).inputs(plan.model(), 1).unwrap(), false));
    let request = Request::open(&bytes, &keys.header, plan.contract()).unwrap();
    let evaluator =
        Evaluator::new(plan.model(), plan.contract(), &keys.context, request.shape).unwrap();
    assert!(evaluator.answer(&request, Some(past)).unwrap().is_none());
}

#[test]
fn a_plan_runs_on_this_processor_and_on_no_simulator() {
    let mut samples = Samples::new(7);
    let model = samples.diagonal(Steps::Fixed(2), 3).unwrap();
    let inputs = samples.inputs(&model, 2).unwrap();
    for schedule in [Schedule::Lifted, Schedule::LiftedStream] {
        let plan = Plan::new(&model, schedule).unwrap();
        conformance::against_plaintext(&Processor::default(), "a block", &plan, &inputs).unwrap();
        let error = plan.run(&Clear::simulated, &inputs).unwrap_err().to_string();
        assert!(error.contains("only under encryption on the CPU"), "{error}");
    }
}
