//! Models of text behind a frozen client, and later models for the same client.

use std::fs;
use std::path::Path;

use hssm_client::{Bundle, Client, Schedule};
use hssm_core::plan::{Contracts, Form};
use tempfile::TempDir;

use crate::encrypted::{assert_plaintext_scores, server};
use crate::tasks::{self, BAD, FILLER, GOOD};
use crate::{accuracy, classify, fit, text, try_fit};

/// A folder with a file of word vectors, in which each word has a direction of its own, and the flag for it.
fn words() -> (TempDir, String) {
    let words = [&FILLER[..], &GOOD, &BAD, &["not", "never", "weird"]].concat();
    let line = |(at, word): (usize, &&str)| {
        let values = (1..=16).map(|k| format!(" {}", ((at * at * k + k * k) as f32).sin()));
        format!("{word}{}\n", String::from_iter(values))
    };
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("words.vec");
    fs::write(&path, String::from_iter(words.iter().enumerate().map(line))).unwrap();
    (folder, format!("--embeddings {}", path.display()))
}

fn table(model: &Path) -> Vec<u8> {
    fs::read(model.join("client/table.safetensors")).unwrap()
}

#[test]
fn the_default_model_learns_a_negation_that_no_sum_of_its_features_holds() {
    let (_folder, embeddings) = words();
    let (data, unseen) = (tasks::negations(400, 1), tasks::negations(200, 2));
    let deep = fit(&format!("{embeddings} --epochs 10"), &data);
    assert!(accuracy(&deep, &unseen) > 0.95, "{}", accuracy(&deep, &unseen));
    assert_eq!(["good", "not good"].map(|words| classify(&deep, &text(words))), ["pos", "neg"]);

    let linear = fit(&format!("{embeddings} --recipe light"), &data);
    assert!(accuracy(&linear, &unseen) < 0.8);
}

#[test]
fn the_table_is_the_same_whatever_the_texts_the_labels_and_the_seed() {
    let (folder, embeddings) = words();
    let [first, second] = ["first", "second"].map(|name| folder.path().join(name));
    let fit = |flags: &str, data| fit(&format!("{embeddings} --recipe light {flags}"), &data);
    fit("", tasks::keywords(40, 2, 1)).export(&first).unwrap();
    fit("--seed 7", tasks::xor(30, 2)).export(&second).unwrap();
    assert!(table(&first) == table(&second));
}

#[test]
fn a_later_model_answers_a_request_that_was_stored_before_it_was_trained() {
    let (folder, embeddings) = words();
    let [old, new] = ["old", "new"].map(|name| folder.path().join(name));
    let first = fit(&format!("{embeddings} --epochs 2"), &tasks::keywords(200, 2, 1));
    first.export(&old).unwrap();
    assert_eq!(
        Contracts::load(&old.join("client")).unwrap().preferred().unwrap().form,
        Form::Packed
    );

    let examples = [text("the film was great"), text("a weird story")];
    let client = Client::generate(&Bundle::load(&old).unwrap(), Schedule::Auto).unwrap();
    let (key, request) = (client.eval_key().unwrap(), client.encrypt(&examples).unwrap());
    let reply = server(&old).session(&key).unwrap().evaluate(&request).unwrap();
    assert_plaintext_scores(&client.decrypt(&reply).unwrap(), &first, &examples);

    let (flags, three) = (format!("--client-from {}", old.display()), tasks::keywords(200, 3, 2));
    let second = fit(&format!("{flags} --epochs 4"), &three);
    second.export(&new).unwrap();
    assert!(table(&old) == table(&new));

    let reply = server(&new).session(&key).unwrap().evaluate(&request).unwrap();
    let answers = client.for_model(&Bundle::load(&new).unwrap()).unwrap().decrypt(&reply).unwrap();
    assert_plaintext_scores(&answers, &second, &examples);
    assert_eq!([&answers[0].label, &answers[1].label], ["pos", "odd"]);
    assert!(client.decrypt(&reply).unwrap_err().to_string().contains("model"));

    let refusal = try_fit(&format!("{flags} --recipe light"), &three).unwrap_err().to_string();
    assert!(refusal.contains("suit --recipe deep"), "{refusal}");
}
