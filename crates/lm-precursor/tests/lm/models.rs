//! What each kind computes, in burn and from its folder.

use std::fs;

use hssm_core::Model;
use hssm_core::model::Steps;
use hssm_features::{Encoder, TokenTable};
use hssm_lm_precursor::LanguageModel;

use crate::{KINDS, assert_refused, corpus, logits, trained};

/// Long enough to cross the edges of spans and of passes.
fn tokens(model: &LanguageModel) -> Vec<u32> {
    corpus(140).tokens(model.table().vocabulary()).unwrap()
}

/// As a share of the largest logit, since burn computes in 32 bits.
fn largest_gap(first: &[f32], second: impl IntoIterator<Item = f32>) -> f32 {
    let largest = first.iter().map(|logit| logit.abs()).fold(0.0, f32::max);
    first.iter().zip(second).map(|(a, b)| (a - b).abs()).fold(0.0, f32::max) / largest
}

#[test]
fn a_token_changes_later_predictions_and_no_earlier_one() {
    for kind in KINDS {
        let model = trained(kind);
        let tokens = tokens(&model);
        let before = logits(&model, &tokens);
        for place in [1, 17, 31, 32, 511, 512] {
            let mut changed = tokens.clone();
            changed[place] = 7;
            let after = logits(&model, &changed);
            assert!(before[..place] == after[..place], "{kind}: token {place} leaks backwards");
            assert!((place..place + 3).all(|later| before[later] != after[later]), "{kind}");
        }
    }
}

#[test]
fn every_kind_learns_what_a_bigram_cannot() {
    for kind in KINDS {
        let model = trained(&format!("{kind} --epochs 8"));
        let metrics = model.evaluate(&tokens(&model), || ()).unwrap();
        // Three tokens of four follow from the line so far; a bigram stays above 2.8.
        assert!(metrics.top1 > 0.75 && metrics.perplexity < 1.6, "{kind}: {metrics:?}");
    }
}

#[test]
fn the_exported_model_gives_the_logits_of_burn() {
    for kind in KINDS.into_iter().filter(|kind| kind.contains("--he-ready")) {
        let (model, folder) = (trained(kind), tempfile::tempdir().unwrap());
        model.save(folder.path()).unwrap();
        let exported = Model::load(folder.path()).unwrap();
        let table = TokenTable::load(folder.path().join("client")).unwrap();
        let tokens = tokens(&model);
        for (place, expected) in logits(&model, &tokens).iter().enumerate() {
            let mut steps = table.steps(&tokens[..=place]).unwrap().values().to_vec();
            if let Steps::Fixed(window) = exported.steps() {
                steps.splice(..0, vec![0.0; window * table.width()]);
                steps.drain(..steps.len() - window * table.width());
            }
            let sequence = hssm_core::Sequence::new(exported.width(), steps).unwrap();
            let scores = table.logits(&exported.scores(&sequence).unwrap()).unwrap();
            assert_eq!(scores.len(), table.len());
            let gap = largest_gap(expected, scores.iter().map(|&score| score as f32));
            assert!(gap < 1e-4, "{kind}: {gap} after token {place}");
        }
    }
}

#[test]
fn a_saved_model_is_read_back_and_only_an_he_ready_one_is_served() {
    for kind in KINDS {
        let (model, folder) = (trained(kind), tempfile::tempdir().unwrap());
        model.save(folder.path()).unwrap();
        let loaded = LanguageModel::load(folder.path()).unwrap();
        let [before, after] = [&model, &loaded].map(|one| logits(one, &tokens(&model)));
        assert!(
            before.iter().zip(after).all(|(row, again)| largest_gap(row, again) < 1e-4),
            "{kind}"
        );
        assert_eq!((loaded.arch(), loaded.is_he_ready()), (model.arch(), model.is_he_ready()));
        if !model.is_he_ready() {
            assert_refused(Model::load(folder.path()), "not HE-ready");
        }
    }
}

#[test]
fn wrong_folders_and_tokens_are_refused() {
    let (model, folder) = (trained(""), tempfile::tempdir().unwrap());
    let (folder, client) = (folder.path(), folder.path().join("client"));
    assert_refused(model.predict(&[9999], |_, _| ()), "token 9999");
    assert_refused(model.table().steps(&[9999]), "token 9999");
    assert_refused(model.evaluate(&[1], || ()), "no token to score");

    model.save(folder).unwrap();
    assert_refused(Encoder::load(&client), "infer complete");
    trained("--width 8").table().save(&client).unwrap();
    assert_refused(LanguageModel::load(folder), "a tensor table of the shape");
    for (file, content, problem) in [
        ("model.safetensors", "cut", "truncated"),
        ("client/table.safetensors", "cut", "truncated"),
        ("client/tokenizer.json", "{}", "not a tokenizer"),
        ("client/encoder.json", r#"{"version":1,"labels":["a","b"]}"#, "is a classifier"),
        ("client/encoder.json", r#"{"version":3}"#, "version"),
    ] {
        model.save(folder).unwrap();
        fs::write(folder.join(file), content).unwrap();
        assert_refused(LanguageModel::load(folder), problem);
    }
}
