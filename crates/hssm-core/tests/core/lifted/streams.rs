//! Streams.

use hssm_core::backend::conformance::Samples;
use hssm_core::lifted::Stream;
use hssm_core::model::{Carry, Steps};
use hssm_core::wire::Request;
use hssm_core::{Error, Model, Plan, Schedule, Sequence};

use super::{CUBIC, Keys, block};
use crate::models::scalar;

/// Feeds `streams` streams under both keys in turn, with a readout and a restart after every `every`
/// steps. Gives the state's size at each of those.
fn follow(
    model: &Model,
    streams: usize,
    steps: usize,
    every: usize,
    mut next: impl FnMut() -> Sequence,
) -> Vec<usize> {
    let plan = Plan::new(model, Schedule::LiftedStream).unwrap();
    let (contract, keys) = (plan.contract(), Keys::new(plan.contract()));
    let (Keys { context, header, .. }, shape) = (&keys, contract.shape_for(streams, 1).unwrap());
    let mut stream = Stream::open(model, contract, context, shape).unwrap();
    let (mut exact, mut sizes) = (vec![model.recurrence().unwrap(); streams], Vec::new());

    for now in 1..=steps {
        let inputs = Vec::from_iter((0..streams).map(|_| next()));
        exact.iter_mut().zip(&inputs).for_each(|(exact, step)| exact.step(step.values()).unwrap());
        let request = keys.encrypt(&inputs, now % 3 == 0);
        let request = Request::open(&request, header, contract).unwrap();
        stream.advance(&stream.check(&request).unwrap()).unwrap();

        if now % every == 0 {
            let state = stream.to_bytes(header).unwrap();
            stream = Stream::resume(model, contract, context, header, &state).unwrap();
            let scores = Vec::from_iter(exact.iter().map(|exact| exact.scores()));
            keys.check(&plan, &stream.read_out(header).unwrap(), &scores);
            sizes.push(state.len());
        }
    }

    // A plaintext model that takes the decrypted state over has the same scores.
    let mut revealed = model.recurrence().unwrap();
    stream.reveal(&keys.secret, &mut revealed).unwrap();
    for (found, exact) in revealed.scores().iter().zip(exact[0].scores()) {
        assert!((found - exact).abs() <= contract.public_error_bound, "{found} for {exact}");
    }
    assert_eq!(stream.steps(), steps as u64);
    sizes
}

#[test]
fn a_long_stream_stays_exact_in_constant_state() {
    let mut samples = Samples::new(1);
    let model = samples.diagonal(Steps::Any, 3).unwrap();
    // Seven is prime, so readouts meet every phase of every block.
    let sizes = follow(&model, 1, 2100, 7, || samples.sequence(3, 1).unwrap());
    assert!(sizes[200..].iter().all(|&size| size == sizes[200] && size < 1_000_000), "{sizes:?}");
}

#[test]
fn a_constant_input_stays_within_the_truncation_error() {
    let model =
        scalar(Carry::Public(vec![0.0, 0.1, 0.98]), [1.0, 0.5, 0.25], 30.0, Steps::Any).unwrap();
    let truncation = Plan::new(&model, Schedule::LiftedStream).unwrap().contract().truncation_error;
    assert!(truncation > 0.0 && truncation <= 1e-4);
    follow(&model, 1, 1500, 11, || Sequence::new(1, vec![1.0]).unwrap());
}

#[test]
fn as_many_streams_as_the_ring_has_coefficients_share_a_state() {
    let mut samples = Samples::new(2);
    let decays = Carry::PerChannel(vec![vec![0.9, 0.0, 0.5], vec![0.3, 0.7, 0.5]]);
    let model = block(3, CUBIC, decays, 2, 1.0, Steps::Any);
    // Their values of one step take one row, then several, and then one each.
    for streams in [2, 1000, 4096] {
        follow(&model, streams, 6, 3, || samples.sequence(3, 1).unwrap());
    }

    let plan = Plan::new(&model, Schedule::LiftedStream).unwrap();
    let error = plan.contract().shape_for(4097, 1).unwrap_err().to_string();
    assert!(error.contains("don't fit one state, which holds 4096"), "{error}");

    let model = block(2000, CUBIC, Carry::Public(vec![0.5, 0.9]), 1, 0.001, Steps::Any);
    let plan = Plan::new(&model, Schedule::LiftedStream).unwrap();
    let (contract, shape) = (plan.contract(), plan.contract().shape_for(4096, 1).unwrap());
    let opened = Stream::open(&model, contract, &Keys::new(contract).context, shape);
    assert!(matches!(opened, Err(Error::TooLarge { .. })));
}

#[test]
fn a_model_of_fixed_length_streams_unless_it_never_forgets() {
    let mut samples = Samples::new(3);
    let model = samples.diagonal(Steps::Fixed(4), 1).unwrap();
    follow(&model, 1, 20, 1, || samples.sequence(3, 1).unwrap());

    let model =
        scalar(Carry::Public(vec![0.5, 1.0]), [1.0, 0.0, 0.0], 1.0, Steps::Fixed(4)).unwrap();
    assert!(matches!(
        Plan::new(&model, Schedule::LiftedStream),
        Err(Error::Decay { decay: 1.0, .. })
    ));
}
