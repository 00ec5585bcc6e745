use hssm_core::backend::conformance::{Samples, against_plaintext};
use hssm_core::backend::{Clear, Processor};
use hssm_core::model::{Affine, Carry, Path, Steps};
use hssm_core::plan::{Contracts, Form};
use hssm_core::{Error, Parameters, Plan, Schedule, Sequence};

use crate::models::scalar;

fn naive(steps: usize) -> hssm_core::Result<Plan> {
    let carry = Carry::Selective(Path::new(Affine::identity(1), [0.5, 0.25, 0.0]));
    Plan::new(&scalar(carry, [1.0, 0.0, 0.0], 1.0, Steps::Fixed(steps)).unwrap(), Schedule::Auto)
}

#[test]
fn a_diagonal_block_folds_and_needs_no_key() {
    let plan =
        Plan::new(&Samples::new(1).diagonal(Steps::Fixed(4), 1).unwrap(), Schedule::Auto).unwrap();
    let contract = plan.contract();
    assert_eq!(
        (contract.form, contract.parameters.ring(), contract.parameters.primes().len()),
        (Form::Folded, 8192, 3)
    );
    assert!(contract.keys.indices().is_empty());
    let cost = plan.compile(contract.shape_for(4096, 4).unwrap()).unwrap().cost();
    assert_eq!((cost.inputs, cost.rotations, cost.relinearizations, cost.rescales), (12, 0, 0, 1));
}

#[test]
fn the_naive_depth_grows_with_the_length_until_it_is_refused() {
    assert_eq!([2, 4, 8].map(|steps| naive(steps).unwrap().contract().depth), [4, 6, 10]);
    let error = naive(100).unwrap_err();
    assert!(
        matches!(error, Error::TooDeep { levels: 102, ring: 65536, limit: 1747, .. }),
        "{error}"
    );
}

#[test]
fn dense_maps_rotate_for_few_examples_and_not_for_full_batches() {
    let plan =
        Plan::new(&Samples::new(1).stack(Steps::Fixed(3)).unwrap(), Schedule::Levelled).unwrap();
    let contract = plan.contract();
    let [one, full] = [1, contract.parameters.slots()]
        .map(|n| plan.compile(contract.shape_for(n, 3).unwrap()).unwrap());
    assert!(one.cost().rotations > 0 && one.keys().rotations.is_subset(&contract.keys.rotations));
    assert_eq!(full.cost().rotations, 0);
}

#[test]
fn the_proved_range_is_reached_and_does_not_wrap() {
    let model =
        scalar(Carry::Public(vec![1.0]), [1.0, 0.5, 0.25], 3000.0, Steps::Fixed(8)).unwrap();
    let worst = [Sequence::new(1, vec![1.0; 8]).unwrap()];
    for schedule in [Schedule::Auto, Schedule::Levelled] {
        let plan = Plan::new(&model, schedule).unwrap();
        assert!((plan.contract().range / model.scores(&worst[0]).unwrap()[1] - 1.0).abs() < 1e-6);
        against_plaintext(&Clear::simulated, "the worst input", &plan, &worst).unwrap();
    }
}

#[test]
fn huge_weights_are_refused() {
    let model = scalar(Carry::Public(vec![0.5]), [1.0, 0.5, 0.25], 1e30, Steps::Fixed(2)).unwrap();
    for schedule in [Schedule::Auto, Schedule::Levelled, Schedule::Stream, Schedule::Paper] {
        assert!(
            matches!(Plan::new(&model, schedule), Err(Error::Imprecise { .. })),
            "{schedule:?}"
        );
    }
}

#[test]
fn a_folded_plan_takes_inputs_longer_than_its_horizon() {
    let mut samples = Samples::new(5);
    let plan = Plan::new(&samples.diagonal(Steps::Any, 1).unwrap(), Schedule::Auto).unwrap();
    let inputs = [3000, 0, 77].map(|steps| samples.sequence(3, steps).unwrap());
    assert!(plan.contract().shape(&inputs).unwrap().steps < 1000);
    against_plaintext(&Clear::simulated, "long inputs", &plan, &inputs).unwrap();
}

#[test]
fn the_papers_schedule_matches_plaintext() {
    let mut samples = Samples::new(6);
    let plan = Plan::new(&samples.diagonal(Steps::Fixed(4), 3).unwrap(), Schedule::Paper).unwrap();
    assert_eq!((plan.contract().form, plan.contract().depth), (Form::Unfolded, 5));
    against_plaintext(
        &Clear::simulated,
        "unfolded",
        &plan,
        &samples.inputs(plan.model(), 3).unwrap(),
    )
    .unwrap();
}

#[test]
fn weak_parameters_cannot_be_made_or_read() {
    assert!(matches!(
        Parameters::generate(8192, &[50; 5], 0).map_err(Error::from),
        Err(Error::Insecure { limit: 218, .. })
    ));
    let model = Samples::new(1).diagonal(Steps::Fixed(4), 1).unwrap();
    let json = String::from_utf8(Contracts::new(&model).unwrap().to_bytes().unwrap()).unwrap();
    let error =
        Contracts::from_bytes(json.replacen("\"ring\": 8192", "\"ring\": 4096", 1).as_bytes())
            .unwrap_err();
    assert!(
        error.to_string().contains("insecure parameters: a modulus of 168 bits on ring 4096"),
        "{error}"
    );
}

#[test]
fn new_plans_keep_to_the_guideline_and_stored_ones_above_it_open_with_a_note() {
    let limit = |ring: usize| [53, 106, 214, 430, 868, 1747][ring.ilog2() as usize - 11];
    let mut samples = Samples::new(1);
    let mut models = Vec::from_iter(samples.models().unwrap().into_iter().map(|named| named.1));
    models.extend([Steps::Any, Steps::Fixed(3)].map(|steps| samples.language(steps).unwrap()));
    // Over these sizes the primes grow bit by bit, up to the limits of several rings.
    let sized = |gate, bits: i32| {
        scalar(Carry::Public(vec![0.5]), gate, f64::from(bits).exp2(), Steps::Fixed(2)).unwrap()
    };
    models.extend(
        (0..24).flat_map(|bits| [[1.0, 0.0, 0.0], [1.0, 0.5, 0.25]].map(|gate| sized(gate, bits))),
    );
    for model in &models {
        for contract in Contracts::new(model).unwrap().all() {
            let (ring, bits) = (contract.parameters.ring(), contract.parameters.log2_modulus());
            assert!(bits <= limit(ring), "{}: {bits} bits on ring {ring}", contract.schedule);
            assert_eq!(contract.security_note(), None);
        }
    }

    let model = sized([1.0, 0.0, 0.0], 0);
    let mut stored = Plan::new(&model, Schedule::Auto).unwrap().contract().clone();
    stored.parameters = Parameters::generate(4096, &[45, 45], 0).unwrap();
    assert!(stored.security_note().unwrap().contains("108 bits on ring 4096"));
    let plan = Plan::adopt(&model, &stored).unwrap();
    against_plaintext(
        &Processor::default(),
        "a stored plan",
        &plan,
        &samples.inputs(&model, 1).unwrap(),
    )
    .unwrap();
}

#[test]
fn a_stored_plan_serves_only_its_own_model() {
    let [model, other] =
        [1, 2].map(|seed| Samples::new(seed).diagonal(Steps::Fixed(4), 1).unwrap());
    let contracts =
        Contracts::from_bytes(&Contracts::new(&model).unwrap().to_bytes().unwrap()).unwrap();
    let contract = contracts.get(Schedule::Auto).unwrap();
    assert_eq!(
        Plan::adopt(&model, contract).unwrap().contract(),
        Plan::new(&model, Schedule::Auto).unwrap().contract()
    );
    assert!(matches!(Plan::adopt(&other, contract), Err(Error::WrongModel { .. })));
}

/// Stored requests depend on this; src/contract/slots.rs has the table.
#[test]
fn inputs_lie_in_the_lanes_that_the_format_gives() {
    let mut samples = Samples::new(1);
    let packed = |model: hssm_core::Model, schedule, index| {
        let (width, plan) = (model.width(), Plan::new(&model, schedule).unwrap());
        let input =
            [Sequence::new(width, (1..=2 * width).map(|n| n as f32 / 8.0).collect()).unwrap()];
        let values = plan.contract().pack(plan.contract().shape(&input).unwrap(), &input, index);
        Vec::from_iter(values.iter().map(|value| (8.0 * value) as u8))
    };
    let diagonal = samples.diagonal(Steps::Fixed(2), 1).unwrap();
    assert_eq!(packed(diagonal.clone(), Schedule::Auto, 0), [1, 2, 3, 4, 5, 6, 0, 0]);
    assert_eq!(packed(diagonal, Schedule::Levelled, 1), [4, 5, 6, 0]);
    let [tracks, window] =
        [Steps::Any, Steps::Fixed(2)].map(|steps| samples.language(steps).unwrap());
    assert_eq!(packed(tracks, Schedule::Auto, 1), [[5; 8], [6; 8], [7; 8], [8; 8]].concat());
    assert_eq!(packed(window.clone(), Schedule::Auto, 0)[..10], [5, 1, 0, 0, 0, 0, 0, 0, 6, 2]);
    assert_eq!(packed(window, Schedule::Auto, 1)[6..10], [5, 5, 6, 6]);
}
