//! Options, checkpoints and failures of a run.

use std::fs;

use hssm_lm_precursor::{Error, Trainer};

use crate::{KINDS, assert_refused, corpus, finish, options};

#[test]
fn a_resumed_run_writes_the_files_of_an_unbroken_one() {
    let folder = tempfile::tempdir().unwrap();
    let checkpoint = folder.path().join("checkpoint");
    let files = |trainer| {
        finish(trainer).save(folder.path()).unwrap();
        ["model.safetensors", "client/table.safetensors", "client/tokenizer.json"]
            .map(|name| fs::read(folder.path().join(name)).unwrap())
    };
    for kind in KINDS {
        let fresh = || Trainer::new(&options(&format!("{kind} --epochs 2")), &corpus(400)).unwrap();
        let (mut stopped, mut resumed) = (fresh(), fresh());
        for _ in 0..7 {
            stopped.step().unwrap();
        }
        stopped.checkpoint(&checkpoint).unwrap();
        resumed.resume(&checkpoint).unwrap();
        assert_eq!((resumed.done(), resumed.steps()), (7, 25));
        assert!(files(resumed) == files(fresh()), "{kind}");
    }
}

#[test]
fn a_checkpoint_serves_only_its_own_run() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("checkpoint");
    let trainer = |flags, lines| Trainer::new(&options(flags), &corpus(lines)).unwrap();
    trainer("", 100).checkpoint(&path).unwrap();
    assert_refused(trainer("--seed 1", 100).resume(&path), "other flags");
    assert_refused(trainer("", 101).resume(&path), "other text");

    let mut bytes = fs::read(&path).unwrap();
    let last = bytes.len() - 4;
    bytes[last] ^= 1;
    fs::write(&path, &bytes).unwrap();
    assert_refused(trainer("", 100).resume(&path), "has changed");
    fs::write(&path, &bytes[..last]).unwrap();
    assert_refused(trainer("", 100).resume(&path), "truncated");
}

#[test]
fn options_that_make_no_model_are_named() {
    for flags in [
        "--width 48",
        "--width 0",
        "--blocks 3",
        "--hidden 3000",
        "--readout 0",
        "--decays 0.5,0.99",
        "--decays 0.9,0.5",
        "--decays NaN",
        "--vocabulary 100",
        "--epochs 0",
        "--batch 1",
        "--learning-rate inf",
        "--heads 3 --arch poly-attention",
        "--context 64 --width 128 --arch poly-attention",
    ] {
        let checked = options(flags).check();
        assert!(matches!(checked, Err(Error::Usage(_))), "{flags}");
        assert_refused(checked, flags.split(' ').next().unwrap());
    }
    assert_refused(Trainer::new(&options(""), &corpus(5)), "at least 64");
}

#[test]
fn divergence_is_an_error() {
    let flags = "--arch poly-attention --he-ready --learning-rate 1000 --epochs 20";
    let mut trainer = Trainer::new(&options(flags), &corpus(400)).unwrap();
    let losses = std::iter::from_fn(|| trainer.step().transpose());
    assert_refused(losses.collect::<Result<Vec<_>, _>>(), "diverged");
}
