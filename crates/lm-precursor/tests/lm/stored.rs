//! Files of format version 1, which every later version must open.

use std::path::{Path, PathBuf};

use hssm_lm_precursor::{Corpus, LanguageModel, Trainer};

use crate::options;

fn path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/v1").join(name)
}

/// The text that both files were trained on.
fn corpus() -> Corpus {
    Corpus::new(&"one two three\nthree two one\n".repeat(40)).unwrap()
}

#[test]
fn an_unconstrained_model_keeps_its_perplexity() {
    let model = LanguageModel::load(path("unconstrained-lm")).unwrap();
    let metrics = model.evaluate(&corpus().tokens(model.table().vocabulary()).unwrap(), || ());
    assert!((metrics.unwrap().perplexity - 2.4939).abs() < 1e-3);
}

#[test]
fn a_checkpoint_resumes() {
    let flags = "--width 4 --hidden 4 --readout 4 --context 4 --batch 64 --epochs 10000";
    // The same flags now ask for two blocks, and the run goes on with its one.
    let mut trainer = Trainer::new(&options(flags), &corpus()).unwrap();
    trainer.resume(path("checkpoint.safetensors")).unwrap();
    assert!(trainer.done() > 0 && trainer.step().unwrap().is_some());
}
