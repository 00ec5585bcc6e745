//! Later models for an existing client.

use hssm_core::backend::conformance::{Samples, against_plaintext};
use hssm_core::backend::{Clear, Processor, Subject};
use hssm_core::model::{Affine, Carry, Network, Steps};
use hssm_core::plan::{Contract, Contracts, Evaluator, Shape};
use hssm_core::{Error, Model, Plan, Schedule, Sequence};

use crate::models::scalar;
use crate::packed::shapes;

const QUADRATIC: [f64; 3] = [1.0, 0.5, 0.25];

/// The same blocks under a readout of three classes.
fn with_three_classes(model: &Model) -> Model {
    let Network::Recurrent(mut blocks) = model.network().clone() else { panic!("not a stack") };
    let output = &mut blocks.last_mut().unwrap().output;
    let weights = (0..3 * output.inputs()).map(|at| (at as f64).sin() / 2.0).collect();
    *output = Affine::dense(weights, vec![0.1, 0.0, -0.2]).unwrap();
    Model::new(Network::Recurrent(blocks), model.steps()).unwrap()
}

/// As a client would read them.
fn stored(contracts: &Contracts) -> Contracts {
    Contracts::from_bytes(&contracts.to_bytes().unwrap()).unwrap()
}

/// Encrypts by the `client`'s contract under its keys, and runs the `plan` on that.
fn check(client: &Contract, plan: &Plan, shapes: &[Shape], inputs: &[Sequence]) {
    let later = plan.contract();
    if client.schedule.is_lifted() {
        return crate::lifted::answers(client, plan, inputs);
    }
    let (backend, cipher) = Processor::default().connect(client, &client.keys).unwrap();
    for &shape in shapes {
        let inputs = &inputs[..inputs.len().min(client.capacity(shape.rows()))];
        let evaluator = Evaluator::new(&backend, plan.compile(shape).unwrap()).unwrap();
        let encrypt = |&at: &usize| client.encrypt(&cipher, shape, inputs, at);
        let outputs =
            evaluator.evaluate(&backend, shape.steps, &mut |at| at.iter().map(encrypt).collect());

        let scale = evaluator.compiled().output_scale();
        let scores = later.decrypt(&cipher, shape, &outputs.unwrap(), scale, inputs.len()).unwrap();
        for (found, input) in scores.iter().zip(inputs) {
            let exact = plan.model().scores(input).unwrap();
            let bound = later.error_of(later.error_bound, input.len(), found);
            assert_eq!(found.len(), exact.len());
            for (found, exact) in found.iter().zip(exact) {
                assert!(
                    (found - exact).abs() <= bound,
                    "{}, {shape:?}: {found} for {exact}",
                    later.schedule
                );
            }
        }
    }
}

#[test]
fn every_schedule_of_a_client_serves_a_chain_of_later_models() {
    type Family = fn(u64, Steps) -> Model;
    let diagonal: Family = |seed, steps| Samples::new(seed).diagonal(steps, 1).unwrap();
    let stack: Family = |seed, steps| Samples::new(seed).stack(steps).unwrap();
    let families = [(diagonal, Steps::Fixed(3)), (diagonal, Steps::Any), (stack, Steps::Fixed(3))];
    for (family, steps) in families {
        let first = Contracts::new(&family(1, steps).scaled(16.0).unwrap()).unwrap();
        let second = stored(&Contracts::for_client(&family(2, steps), &first).unwrap());
        let model = with_three_classes(&family(3, steps));
        let third = stored(&Contracts::for_client(&model, &second).unwrap());
        assert_eq!(third.all(), Contracts::for_client(&model, &first).unwrap().all());
        assert_eq!(third.all().len(), first.all().len());

        let inputs = [1, 2].map(|seed| Samples::new(seed).sequence(3, 3).unwrap());
        for (client, later) in first.all().iter().zip(third.all()) {
            assert_eq!((later.client(), later.model), (client.model, model.fingerprint()));
            assert_eq!(later.keys, client.keys);
            assert!(later.error_bound <= 1e-3);
            check(
                client,
                &Plan::adopt(&model, later).unwrap(),
                &[client.shape(&inputs).unwrap()],
                &inputs,
            );
        }
    }
}

#[test]
fn a_later_deep_model_answers_in_every_layout_of_the_client() {
    let [first, second] = [1, 2].map(|seed| Samples::new(seed).stack(Steps::Any).unwrap());
    let (second, client) = (with_three_classes(&second), roomy_client(&first, 100.0));
    let later = Contracts::for_client(&second, &client).unwrap();
    let [client, later] = [&client, &later].map(|contracts| contracts.preferred().unwrap());
    assert_eq!(later.schedule, Schedule::Packed);

    let inputs = [Samples::new(3).sequence(3, 34).unwrap()];
    let offered = shapes(&Plan::adopt(&first, client).unwrap(), &inputs);
    assert!(offered.len() > 4);
    check(client, &Plan::adopt(&second, later).unwrap(), &offered, &inputs);
}

#[test]
fn attention_and_language_models_share_a_client_too() {
    let models = |seed| {
        let mut samples = Samples::new(seed);
        [samples.models().unwrap().remove(0).1, samples.language(Steps::Any).unwrap()]
    };
    for (first, second) in models(1).into_iter().zip(models(2)) {
        let client = Contracts::new(&first.scaled(64.0).unwrap()).unwrap();
        let later = Contracts::for_client(&second, &client).unwrap();
        let plan = Plan::adopt(&second, later.preferred().unwrap()).unwrap();
        let inputs = [Samples::new(3).sequence(second.width(), 3).unwrap()];
        against_plaintext(&Clear::simulated, "a later model", &plan, &inputs).unwrap();
    }
}

#[test]
fn scores_that_outgrow_the_primes_are_refused_with_the_size_that_fits() {
    let mut samples = Samples::new(1);
    let selective =
        || Carry::Selective(hssm_core::model::Path::new(Affine::identity(1), [0.5, 0.25, 0.0]));
    let models = [
        samples.diagonal(Steps::Fixed(3), 1).unwrap(),
        samples.stack(Steps::Fixed(3)).unwrap(),
        scalar(selective(), QUADRATIC, 1.0, Steps::Fixed(2)).unwrap(),
    ];
    for model in models {
        let client = Contracts::new(&model).unwrap();
        for factor in [1e4, 1e15] {
            let large = model.scaled(factor).unwrap();
            let error = Contracts::for_client(&large, &client).unwrap_err();
            let Error::Outgrown { range, room, .. } = error else { panic!("{error}") };
            assert!(room > client.preferred().unwrap().range / 2.0, "{room} is too modest");

            let fitting = large.scaled(0.95 * room / range).unwrap();
            let later = Contracts::for_client(&fitting, &client).unwrap();
            let plan = Plan::adopt(&fitting, later.preferred().unwrap()).unwrap();
            let corner = |sign: f32| {
                let values = model.width() * model.steps().fixed().unwrap();
                Sequence::new(model.width(), vec![sign; values]).unwrap()
            };
            against_plaintext(&Processor::default(), "corners", &plan, &[1.0, -1.0].map(corner))
                .unwrap();
        }
    }
}

/// A client of this model with room for scores up to `range`, whatever that costs.
pub fn roomy_client(model: &Model, range: f64) -> Contracts {
    Contracts::new(model).unwrap().widened(model, range).unwrap()
}

#[test]
fn room_admits_a_model_that_a_tight_plan_locks_out() {
    let mut samples = Samples::new(4);
    let diagonals = [(); 2].map(|()| samples.diagonal(Steps::Fixed(4), 1).unwrap());
    let stacks = [(); 2].map(|()| samples.stack(Steps::Fixed(3)).unwrap());
    for [first, second] in [diagonals, stacks] {
        let second = second.scaled(1e4).unwrap();
        let range = Plan::new(&second, Schedule::Auto).unwrap().contract().range;
        let (tight, roomy) =
            (Contracts::new(&first).unwrap(), stored(&roomy_client(&first, range)));
        let error = Contracts::for_client(&second, &tight).unwrap_err();
        assert!(matches!(error, Error::Outgrown { .. }), "{error}");
        assert_eq!(Contracts::for_client(&second, &roomy).unwrap().client(), roomy.client());

        // Their inputs have different scales, so neither may take the other's requests.
        assert_ne!(roomy.client(), tight.client());
        assert_eq!(roomy.all().len(), tight.all().len());
    }
}

#[test]
fn a_model_that_needs_other_inputs_or_keys_is_refused() {
    let refusal = |model: &Model, first: &Model| match Contracts::for_client(
        model,
        &Contracts::new(first).unwrap(),
    ) {
        Err(Error::Unsuited(cause)) => cause,
        other => panic!("{other:?}"),
    };
    let mut samples = Samples::new(1);
    let [three, four] = [3, 4].map(|steps| samples.diagonal(Steps::Fixed(steps), 1).unwrap());
    let narrow = scalar(Carry::Public(vec![0.5]), QUADRATIC, 1.0, Steps::Fixed(3)).unwrap();
    let stack = samples.stack(Steps::Fixed(3)).unwrap();
    assert_eq!(refusal(&narrow, &three), "it takes 1 features a step, and the client sends 3");
    assert_eq!(refusal(&four, &three), "it takes 4 steps, and the client sends 3");
    assert_eq!(
        refusal(&stack, &three),
        "the lifted schedule takes one diagonal block with public decays"
    );

    // With no memory in its first block, a stack has no keys to go back in time.
    let Network::Recurrent(mut blocks) = stack.network().clone() else { panic!("not a stack") };
    blocks[0].carry = Carry::Public(vec![0.0, 0.0]);
    let forgetful = Model::new(Network::Recurrent(blocks), stack.steps()).unwrap();
    assert!(refusal(&stack, &forgetful).contains("evaluation keys that the client lacks"));
}

#[test]
fn a_later_folded_model_reads_as_many_steps_as_the_client_sends() {
    let decaying = |decay| scalar(Carry::Public(vec![decay]), QUADRATIC, 1.0, Steps::Any).unwrap();
    let client = roomy_client(&decaying(0.5), 10.0);
    let (theirs, inputs) =
        (client.preferred().unwrap(), [Sequence::new(1, vec![1.0; 100]).unwrap()]);
    for decay in [0.1, 0.65] {
        let later = stored(&Contracts::for_client(&decaying(decay), &client).unwrap());
        let plan = Plan::adopt(&decaying(decay), later.preferred().unwrap()).unwrap();
        assert!(plan.contract().truncation_error > decay.powi(27));
        check(theirs, &plan, &[theirs.shape(&inputs).unwrap()], &inputs);
    }
    let error = Contracts::for_client(&decaying(0.9), &client).unwrap_err().to_string();
    assert!(
        error.contains("remembers 175 steps, and the client sends only the last 27"),
        "{error}"
    );
}

#[test]
fn a_shared_client_has_a_new_version_and_stays_shared() {
    let [first, second, third] =
        [1, 2, 3].map(|seed| Samples::new(seed).diagonal(Steps::Fixed(3), 1).unwrap());
    let client = Contracts::new(&first).unwrap();
    let later = Contracts::for_client(&second, &client).unwrap();
    let json = |contracts: &Contracts| {
        serde_json::from_slice::<serde_json::Value>(&contracts.to_bytes().unwrap()).unwrap()
    };
    assert_eq!([&json(&client)["version"], &json(&later)["version"]], [1, 2]);

    assert_eq!(Contracts::renew(&second, later.all()).unwrap().all(), later.all());
    let retrained = Contracts::renew(&third, later.all()).unwrap();
    assert_eq!(
        (retrained.client(), retrained.all()[0].model),
        (first.fingerprint(), third.fingerprint())
    );

    let mut mixed = json(&later);
    mixed["plans"]
        .as_array_mut()
        .unwrap()
        .push(json(&Contracts::new(&third).unwrap())["plans"][2].take());
    let error = Contracts::from_bytes(mixed.to_string().as_bytes()).unwrap_err();
    assert!(error.to_string().contains("different clients"), "{error}");

    let folder = tempfile::tempdir().unwrap();
    assert!(matches!(first.export_with(&folder, &later), Err(Error::WrongModel { .. })));
    second.export_with(&folder, &later).unwrap();
    assert_eq!(Contracts::load(&folder.path().join("client")).unwrap().all(), later.all());
}

#[test]
fn room_is_left_only_as_far_as_the_ring_holds_it() {
    let model = Samples::new(1).diagonal(Steps::Fixed(3), 1).unwrap();
    let ring = |contracts: &Contracts| contracts.preferred().unwrap().parameters.ring();
    let (tight, larger) = (Contracts::new(&model).unwrap(), model.scaled(4.0).unwrap());

    let roomy = Contracts::with_free_room(&model, &[1e9, 4.0]).unwrap();
    assert_eq!(ring(&roomy), ring(&tight));
    assert!(Contracts::for_client(&larger, &roomy).is_ok());
    assert_eq!(Contracts::with_free_room(&model, &[1e9]).unwrap().all(), tight.all());
}
