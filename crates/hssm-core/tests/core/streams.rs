use hssm_core::backend::conformance::Samples;
use hssm_core::backend::{Cipher, Clear};
use hssm_core::model::{Carry, Steps};
use hssm_core::plan::Evaluator;
use hssm_core::{Error, Model, Plan, Schedule, Sequence};

use crate::models::scalar;

/// Checks a readout after every step, and gives the state's size after each.
fn follow(model: &Model, steps: impl Iterator<Item = Sequence>) -> Vec<usize> {
    let plan = Plan::new(model, Schedule::Stream).unwrap();
    let contract = plan.contract();
    assert!(contract.error_bound <= 1e-3);
    let (sim, shape) = (Clear::simulated(&contract.parameters), contract.shape_for(1, 1).unwrap());
    let evaluator = Evaluator::new(&sim, plan.compile(shape).unwrap()).unwrap();
    let (mut state, mut exact) = (evaluator.start(), model.recurrence().unwrap());
    let take = |step: Sequence| {
        exact.step(step.values()).unwrap();
        let encrypt = |&at: &usize| {
            sim.encrypt(
                &contract.pack(shape, std::slice::from_ref(&step), at),
                shape.lanes,
                contract.input_scale,
            )
        };
        evaluator
            .advance(&sim, &mut state, 1, &mut |indices| indices.iter().map(encrypt).collect())
            .unwrap();
        let score = &evaluator.read_out(&sim, &state).unwrap()[0];
        let error = sim.decrypt(score, shape.lanes, evaluator.compiled().output_scale()).unwrap()
            [0]
            - exact.scores()[1];
        assert!(error.abs() <= contract.error_bound, "{error} at step {}", state.steps());
        state.ciphertexts()
    };
    steps.map(take).collect()
}

#[test]
fn long_streams_stay_exact_in_constant_state() {
    let mut samples = Samples::new(1);
    for model in [samples.diagonal(Steps::Any, 1).unwrap(), samples.stack(Steps::Any).unwrap()] {
        let sizes = follow(&model, (0..3000).map(|_| samples.sequence(3, 1).unwrap()));
        assert!(sizes[1500..].iter().all(|&size| size == sizes[1500]));
    }
}

#[test]
fn a_constant_input_stays_within_the_truncation_error() {
    let model =
        scalar(Carry::Public(vec![0.0, 0.1, 0.98]), [1.0, 0.5, 0.25], 30.0, Steps::Any).unwrap();
    let truncation = Plan::new(&model, Schedule::Stream).unwrap().contract().truncation_error;
    assert!(truncation > 0.0 && truncation < 1e-3);
    follow(&model, (0..2000).map(|_| Sequence::new(1, vec![1.0]).unwrap()));
}

#[test]
fn a_decay_that_never_forgets_is_refused() {
    let model =
        scalar(Carry::Public(vec![0.5, 1.0]), [1.0, 0.0, 0.0], 1.0, Steps::Fixed(4)).unwrap();
    assert!(matches!(Plan::new(&model, Schedule::Stream), Err(Error::Decay { decay: 1.0, .. })));
}
