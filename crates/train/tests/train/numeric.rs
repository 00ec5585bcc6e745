//! Models of samples and vectors behind a frozen client.

use hssm_client::{Bundle, Client, Schedule};
use hssm_core::model::{Network, Steps};
use hssm_features::{Dataset, Example, Samples};
use hssm_train::Fitted;
use rand::RngExt;

use crate::encrypted::{assert_plaintext_scores, assert_runs_encrypted, server};
use crate::{accuracy, fit, tasks};

fn blocks(fitted: &Fitted) -> usize {
    let Network::Recurrent(blocks) = fitted.model().network() else { panic!("attention") };
    blocks.len()
}

fn example(channels: usize, values: impl Iterator<Item = f32>) -> Example {
    Example::Samples(Samples::new(channels, values.collect()).unwrap())
}

/// What an encoder might give: unrelated values, of which two tell the class.
fn vectors(count: usize, seed: u64) -> Dataset {
    tasks::generate(count, seed, |rng| {
        let values: [f32; 24] = std::array::from_fn(|_| rng.random_range(-1.0..1.0));
        (example(1, values.into_iter()), (values[3] > values[17]).to_string())
    })
}

/// Two samples, and whether their signs agree: no sum of terms of single samples tells that.
fn agreements(count: usize, seed: u64) -> Dataset {
    tasks::generate(count, seed, |rng| {
        let signs: [bool; 2] = rng.random();
        let values = signs.map(|sign| rng.random_range(0.8..1.2) * if sign { 1.0 } else { -1.0 });
        (example(1, values.into_iter()), (signs[0] == signs[1]).to_string())
    })
}

#[test]
fn a_filter_bank_finds_a_rhythm_in_any_units_and_at_any_length() {
    let (fitted, unseen) = (fit("", &tasks::rhythms(48, 1)), tasks::rhythms(100, 2));
    assert_eq!((blocks(&fitted), fitted.model().steps()), (1, Steps::Fixed(1)));
    assert_eq!(fitted.encoder().channels(), Some(3));
    assert!(accuracy(&fitted, &unseen) > 0.95);
    assert_runs_encrypted(&fitted, &unseen.examples[..3]);
}

#[test]
fn the_banks_features_owe_nothing_to_the_labels() {
    let data = tasks::rhythms(24, 1);
    let relabelled = Vec::from_iter((0..24).map(|at| (at % 2).to_string()));
    let relabelled = Dataset::new(data.examples.clone(), Some(relabelled));
    let features =
        |data| fit("--recipe light --width 168", data).encoder().encode(&data.examples[0]).unwrap();
    assert_eq!(features(&data), features(&relabelled));
}

#[test]
fn vectors_reach_a_light_model_as_they_are() {
    let (fitted, unseen) = (fit("--epochs 1", &vectors(300, 1)), vectors(200, 2));
    assert_eq!((blocks(&fitted), fitted.model().width()), (1, 24));
    assert!(accuracy(&fitted, &unseen) > 0.9);
    assert_runs_encrypted(&fitted, &unseen.examples[..3]);
}

#[test]
fn cross_validation_takes_a_deep_model_where_a_light_one_fails() {
    let (fitted, unseen) = (fit("--epochs 12", &agreements(160, 1)), agreements(100, 2));
    assert_eq!(blocks(&fitted), 2);
    assert!(accuracy(&fitted, &unseen) > 0.95);
    assert_runs_encrypted(&fitted, &unseen.examples[..3]);
}

#[test]
fn a_step_for_each_sample_gives_one_block_that_streams() {
    for flags in ["--per-token --epochs 20", "--per-token --recipe light"] {
        let fitted = fit(flags, &tasks::rhythms(96, 1));
        assert_eq!((blocks(&fitted), fitted.model().steps()), (1, Steps::Any), "{flags}");
        assert!(accuracy(&fitted, &tasks::rhythms(100, 2)) > 0.9, "{flags}");
        hssm_core::Plan::new(fitted.model(), Schedule::Stream).unwrap();
    }
}

#[test]
fn a_later_light_model_takes_the_keys_and_requests_of_the_first() {
    let folder = tempfile::tempdir().unwrap();
    let [old, new] = ["old", "new"].map(|name| folder.path().join(name));
    let data = tasks::rhythms(48, 1);
    fit("--recipe light --width 168", &data).export(&old).unwrap();
    let client = Client::generate(&Bundle::load(&old).unwrap(), Schedule::Auto).unwrap();
    let (key, request) = (client.eval_key().unwrap(), client.encrypt(&data.examples[..2]).unwrap());

    let mut later = tasks::rhythms(48, 2);
    later.labels.iter_mut().flatten().for_each(|label| *label = (label == "0").to_string());
    let second = fit(&format!("--client-from {}", old.display()), &later);
    second.export(&new).unwrap();

    let reply = server(&new).session(&key).unwrap().evaluate(&request).unwrap();
    let answers = client.for_model(&Bundle::load(&new).unwrap()).unwrap().decrypt(&reply).unwrap();
    assert_plaintext_scores(&answers, &second, &data.examples[..2]);
}
