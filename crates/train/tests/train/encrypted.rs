//! Runs an exported model under real encryption.

use std::path::Path;

use hssm_client::{Bundle, Client, Example, Prediction, Schedule};
use hssm_server::{Engine, Package, Server};
use hssm_train::Fitted;

use crate::scores;

pub fn server(folder: &Path) -> Server {
    Server::new(Package::load(folder).unwrap(), &Engine::default()).unwrap()
}

#[track_caller]
pub fn assert_plaintext_scores(found: &[Prediction], fitted: &Fitted, examples: &[Example]) {
    assert_eq!(found.len(), examples.len());
    for (found, example) in found.iter().zip(examples) {
        let (found, exact) = (&found.scores, scores(fitted, example));
        assert!(exact.iter().any(|score| score.abs() > 0.02), "{exact:?} proves nothing");
        assert!(
            found.iter().zip(&exact).all(|(a, b)| (a - b).abs() < 1e-3),
            "{found:?} for {exact:?}"
        );
    }
}

/// Exports a model, and asks it under a new key.
pub fn answers(fitted: &Fitted, examples: &[Example]) -> Vec<Prediction> {
    let folder = tempfile::tempdir().unwrap();
    fitted.export(folder.path()).unwrap();
    let client = Client::generate(&Bundle::load(folder.path()).unwrap(), Schedule::Auto).unwrap();
    let session = server(folder.path()).session(&client.eval_key().unwrap()).unwrap();
    client.decrypt(&session.evaluate(&client.encrypt(examples).unwrap()).unwrap()).unwrap()
}

/// Compares a model under encryption with its plaintext self.
#[track_caller]
pub fn assert_runs_encrypted(fitted: &Fitted, examples: &[Example]) {
    assert_plaintext_scores(&answers(fitted, examples), fitted, examples);
}
