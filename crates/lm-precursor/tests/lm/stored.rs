//! The files that each release stored, which every later version must open.

use std::path::{Path, PathBuf};

use hssm_lm_precursor::{Corpus, LanguageModel, Trainer};

use crate::options;

fn path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests").join(name)
}

/// The text that all the files were trained on.
fn corpus() -> Corpus {
    Corpus::new(&"one two three\nthree two one\n".repeat(40)).unwrap()
}

#[test]
fn each_model_keeps_its_perplexity() {
    for (name, perplexity) in [
        ("v1/unconstrained-lm", 2.4939),
        ("v2/unconstrained-lm", 2.5460),
        ("v2/stacked-lm", 1.0163),
    ] {
        let model = LanguageModel::load(path(name)).unwrap();
        let metrics = model.evaluate(&corpus().tokens(model.table().vocabulary()).unwrap(), || ());
        assert!((metrics.unwrap().perplexity - perplexity).abs() < 1e-3, "{name}");
    }
}

#[test]
fn each_checkpoint_resumes() {
    let shape = "--width 4 --hidden 4 --readout 4 --context 4 --batch 64 --epochs 10000";
    // The flags of the first now ask for two blocks, and its run goes on with its one.
    for (version, flags) in [("v1", ""), ("v2", "--he-ready")] {
        let mut trainer = Trainer::new(&options(&format!("{shape} {flags}")), &corpus()).unwrap();
        trainer.resume(path(version).join("checkpoint.safetensors")).unwrap();
        assert!(trainer.done() > 0 && trainer.step().unwrap().is_some(), "{version}");
    }
}
