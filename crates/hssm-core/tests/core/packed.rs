use hssm_core::backend::conformance::{Samples, against_plaintext};
use hssm_core::backend::{Clear, Processor, Subject};
use hssm_core::model::{Affine, Block, Carry, Network, Path, Steps};
use hssm_core::plan::{Contracts, Evaluator, Form, Shape, WeightPool};
use hssm_core::{Error, Model, Plan, Schedule, Sequence};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

/// Blocks of these widths, each with two tracks, on steps of 20 features.
fn stack(widths: &[usize], slowest: f64, write: [f64; 3], steps: Steps) -> Model {
    let mut rng = StdRng::seed_from_u64(1);
    let mut dense = |outputs: usize, inputs: usize| {
        let bound = 1.5 / (inputs as f64).sqrt();
        let mut values =
            |count| Vec::from_iter((0..count).map(|_| rng.random_range(-bound..bound)));
        Affine::dense(values(outputs * inputs), values(outputs)).unwrap()
    };
    let (mut inputs, mut blocks) = (20, Vec::new());
    for &width in widths {
        let gate = Path::new(dense(width, inputs), [0.5, 0.25, 0.0]);
        let write = Path::new(dense(width, inputs), write);
        let carry = Carry::Public(vec![0.3, slowest]);
        blocks.push(Block::new(Affine::identity(inputs), gate, write, carry, dense(3, 2 * width)));
        inputs = 3;
    }
    Model::new(Network::Recurrent(blocks), steps).unwrap()
}

const LINEAR: [f64; 3] = [0.0, 1.0, 0.0];

/// The shape of these inputs in every layout that the plan offers.
pub fn shapes(plan: &Plan, inputs: &[Sequence]) -> Vec<Shape> {
    let mut shapes = Vec::new();
    for (lanes, span) in (0..8).flat_map(|a| (0..8).map(move |b| (1 << a, 1 << b))) {
        let mut shape = plan.contract().shape(inputs).unwrap();
        let longest = inputs.iter().map(Sequence::len).max().unwrap();
        (shape.lanes, shape.span) = (lanes, span);
        shape.steps = plan.model().steps().fixed().unwrap_or(longest.next_multiple_of(span));
        shapes.extend(plan.compile(shape).is_ok().then_some(shape));
    }
    shapes
}

/// Checks the inputs in each of the shapes under the plan's own keys, against the plan's error figure.
fn check(subject: &impl Subject, plan: &Plan, shapes: &[Shape], inputs: &[Sequence]) {
    let contract = plan.contract();
    let (backend, cipher) = subject.connect(contract, &contract.keys).unwrap();
    for &shape in shapes {
        let evaluator = Evaluator::new(&backend, plan.compile(shape).unwrap()).unwrap();
        let outcome = evaluator.classify(&backend, &cipher, inputs, &|_| ()).unwrap();
        assert_eq!(outcome.scores.len(), inputs.len());
        for (found, input) in outcome.scores.iter().zip(inputs) {
            let exact = plan.model().scores(input).unwrap();
            let bound = contract.error_of(contract.error_bound, input.len(), &exact);
            let largest = exact.iter().map(|score| score.abs()).fold(1.0, f64::max);
            for (found, exact) in found.iter().zip(&exact) {
                let error = (found - exact).abs();
                assert!(error <= bound.min(1e-3 * largest), "{found} for {exact} in {shape:?}");
            }
        }
    }
}

/// The corner of the input box that a greedy search for the largest first score ends at.
fn hardest_corner(model: &Model, steps: usize, sign: f64) -> Sequence {
    let input = |values: &[f32]| Sequence::new(model.width(), values.to_vec()).unwrap();
    let score = |values: &[f32]| sign * model.scores(&input(values)).unwrap()[0];
    let mut values = vec![1.0; model.width() * steps];
    for at in (0..values.len()).cycle().take(3 * values.len()) {
        let before = score(&values);
        values[at] *= -1.0;
        if score(&values) < before {
            values[at] *= -1.0;
        }
    }
    input(&values)
}

#[test]
fn every_layout_of_every_model_matches_plaintext() {
    let mut samples = Samples::new(1);
    let mut models = samples.models().unwrap();
    models.retain(|(name, _)| *name != "naive");
    models.push(("one block", stack(&[9], 0.9, LINEAR, Steps::Fixed(7))));
    models.push(("three blocks", stack(&[6, 17, 4], 0.6, LINEAR, Steps::Fixed(11))));
    models.push(("squares", stack(&[5, 4], 0.6, [0.1, 1.0, 0.1], Steps::Fixed(40))));
    for (name, model) in models {
        let plan = Plan::new(&model, Schedule::Packed).unwrap();
        let inputs = samples.inputs(&model, 3).unwrap();
        let shapes = shapes(&plan, &inputs);
        assert!(shapes.len() > 1, "{name}");
        check(&Clear::simulated, &plan, &shapes, &inputs);
    }
}

#[test]
fn encrypted_inputs_of_unequal_lengths_cross_runs_in_every_layout() {
    let mut samples = Samples::new(2);
    let plan = Plan::new(&samples.by_channel(Steps::Any).unwrap(), Schedule::Packed).unwrap();
    let inputs = [70, 33, 1, 0].map(|steps| samples.sequence(3, steps).unwrap());
    let (stepwise, timed): (Vec<_>, _) =
        shapes(&plan, &inputs).into_iter().partition(|shape| shape.span == 1);
    check(&Processor::default(), &plan, &timed, &inputs);
    check(&Clear::simulated, &plan, &stepwise, &inputs);
}

#[test]
fn the_hardest_corners_stay_in_range_and_within_the_error_figure() {
    let model = stack(&[12, 6], 0.95, LINEAR, Steps::Fixed(16));
    let plan = Plan::new(&model, Schedule::Packed).unwrap();
    let mut inputs = Vec::from([1.0, -1.0].map(|sign| hardest_corner(&model, 16, sign)));
    inputs.extend([1.0, -1.0].map(|value| Sequence::new(20, vec![value; 320]).unwrap()));

    let score = |input| model.scores(input).unwrap()[0].abs();
    let hardest = score(&inputs[0]).max(score(&inputs[1]));
    assert!(hardest > score(&inputs[2]) && hardest <= plan.contract().range, "{hardest}");
    let shapes = shapes(&plan, &inputs);
    check(&Processor::default(), &plan, &shapes[shapes.len() - 2..], &inputs);
    check(&Clear::simulated, &plan, &shapes, &inputs);
}

/// A key switch is noisiest in the first slot, where the first example has its newest step.
#[test]
fn a_score_that_rests_on_the_first_slot_stays_within_the_estimate() {
    let model = stack(&[3, 3, 3], 0.1, LINEAR, Steps::Fixed(4));
    let plan = Plan::new(&model, Schedule::Packed).unwrap();
    assert!(!plan.contract().error_proved());
    let inputs = Samples::new(8).inputs(&model, 1).unwrap();
    let mut narrow = shapes(&plan, &inputs);
    narrow.retain(|shape| shape.lanes <= 2 && shape.span > 1);
    check(&Processor::default(), &plan, &narrow, &inputs);
}

/// With positive weights the proved range is reached, so any less modulus would wrap.
#[test]
fn a_score_as_large_as_the_range_does_not_wrap() {
    let block = || {
        let map = |rows: usize| Affine::dense(vec![0.5; 2 * rows], vec![0.0; rows]).unwrap();
        let (gate, write) = (Path::new(map(2), [1.0, 1.0, 0.0]), Path::new(map(2), LINEAR));
        Block::new(Affine::identity(2), gate, write, Carry::Public(vec![0.9]), map(2))
    };
    let model = Model::new(Network::Recurrent(vec![block(), block()]), Steps::Fixed(8)).unwrap();
    let plan = Plan::new(&model, Schedule::Packed).unwrap();
    let worst = [Sequence::new(2, vec![1.0; 16]).unwrap()];
    let reached = model.scores(&worst[0]).unwrap()[0] / plan.contract().range;
    assert!((0.3..=1.0).contains(&reached), "{reached}");
    check(&Processor::default(), &plan, &shapes(&plan, &worst), &worst);
}

#[test]
fn a_slow_decay_stays_within_the_error_figure_far_beyond_the_calibrated_steps() {
    let plan = Plan::new(&stack(&[4, 4], 0.99, LINEAR, Steps::Any), Schedule::Packed).unwrap();
    let mut samples = Samples::new(3);
    for steps in [128, 129, 700] {
        let constant = Sequence::new(20, vec![1.0; 20 * steps]).unwrap();
        let inputs = [samples.sequence(20, steps).unwrap(), constant];
        check(&Clear::simulated, &plan, &shapes(&plan, &inputs), &inputs);
    }
}

#[test]
fn a_longer_input_takes_no_further_level_key_or_map() {
    let plan = Plan::new(&stack(&[8, 8], 0.5, LINEAR, Steps::Any), Schedule::Packed).unwrap();
    let (contract, pool) = (plan.contract(), WeightPool::default());
    let sim = Clear::simulated(&contract.parameters);
    let [short, long] = [640, 6400].map(|steps| {
        let compiled = plan.compile(contract.shape_for(1, steps).unwrap()).unwrap();
        assert!(compiled.keys().rotations.is_subset(&contract.keys.rotations));
        Evaluator::sharing(&sim, compiled, &pool).unwrap()
    });
    assert!(long.memory() < short.memory() * 11 / 10);
    assert_eq!(long.compiled().memory(), short.compiled().memory());
}

#[test]
fn only_an_input_that_is_too_long_is_refused() {
    let contract = |slowest| {
        let plan = Plan::new(&stack(&[8, 8], slowest, LINEAR, Steps::Any), Schedule::Packed);
        plan.unwrap().contract().clone()
    };
    let (forgetful, slow) = (contract(0.5), contract(0.999));
    assert!(forgetful.shape_for(1, 1 << 16).is_ok() && slow.shape_for(1, 4096).is_ok());
    let error = forgetful.shape_for(1, (1 << 16) + 1).unwrap_err();
    assert!(matches!(&error, Error::Input(cause) if cause.contains("too long")), "{error}");
}

#[test]
fn a_model_of_many_fixed_steps_is_planned() {
    let model = stack(&[4, 4], 0.9, LINEAR, Steps::Fixed(2048));
    let plan = Plan::new(&model, Schedule::Packed).unwrap();
    let inputs = Samples::new(4).inputs(&model, 1).unwrap();
    against_plaintext(&Clear::simulated, "2,048 steps", &plan, &inputs).unwrap();
}

#[test]
fn only_models_that_gain_are_packed_unasked() {
    for (name, model) in Samples::new(5).models().unwrap() {
        let expected = !name.starts_with("diagonal") && name != "naive";
        let form = Plan::new(&model, Schedule::Auto).unwrap().contract().form;
        assert_eq!(form == Form::Packed, expected, "{name}");

        let stored = Contracts::from_bytes(&Contracts::new(&model).unwrap().to_bytes().unwrap());
        assert_eq!(stored.unwrap().best(Schedule::Auto) == Schedule::Packed, expected, "{name}");
    }
}

#[test]
fn a_loose_packed_plan_gives_way_to_a_precise_one() {
    let model = Samples::new(6).stack(Steps::Fixed(3)).unwrap();
    let json = Contracts::new(&model).unwrap().to_bytes().unwrap();
    let mut file: serde_json::Value = serde_json::from_slice(&json).unwrap();
    file["packed"]["error_bound"] = 0.04.into();
    let stored = Contracts::from_bytes(file.to_string().as_bytes()).unwrap();
    assert_eq!(stored.best(Schedule::Auto), Schedule::Auto);
}

#[test]
fn a_single_reply_under_another_key_is_refused() {
    let model = stack(&[64, 4], 0.9, LINEAR, Steps::Fixed(32));
    let plan = Plan::new(&model, Schedule::Packed).unwrap();
    let (contract, inputs) = (plan.contract(), Samples::new(7).inputs(&model, 1).unwrap());
    let compiled = plan.compile(contract.shape(&inputs).unwrap()).unwrap();
    assert!(contract.capacity(compiled.shape().rows()) < 8);

    let connect = || Processor::default().connect(contract, &compiled.keys()).unwrap();
    let ((backend, _), (_, stranger)) = (connect(), connect());
    let evaluator = Evaluator::new(&backend, compiled).unwrap();
    let error = evaluator.classify(&backend, &stranger, &inputs, &|_| ()).unwrap_err();
    assert!(error.to_string().contains("decrypt"), "{error}");
}
