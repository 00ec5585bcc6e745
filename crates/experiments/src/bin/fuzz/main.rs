//! libFuzzer's entry into the target that `HSSM_FUZZ_TARGET` names; `scripts/fuzz` builds and runs it.
//!
//! A target is a group of readers, and the first byte of an input picks among them. Each goes on to
//! use what it read, since a check that is missing shows only then. An error is a reader at work; only
//! a panic, a hang or a huge allocation is a finding.
#![no_main]

mod encoder;
mod examples;
mod model;
mod offer;
mod plan;
mod stored;
mod target;
mod vectors;
mod wire;

use std::path::PathBuf;
use std::sync::LazyLock;
use std::{env, fs, panic, process};

use anyhow::{Result, bail};

use crate::target::Target;

static TARGET: LazyLock<Box<dyn Target>> =
    LazyLock::new(|| start().expect("scripts/fuzz sets the variables"));

libfuzzer_sys::fuzz_target!(init: LazyLock::force(&TARGET), |data: &[u8]| {
    if panic::catch_unwind(|| _ = TARGET.read(data)).is_err() {
        process::abort();
    }
});

/// Sets the target up, and writes its seeds into the corpus.
fn start() -> Result<Box<dyn Target>> {
    // libFuzzer's own hook aborts even on a panic that a reader catches around another's parser.
    drop(panic::take_hook());

    let target: Box<dyn Target> = match env::var("HSSM_FUZZ_TARGET")?.as_str() {
        "wire" => Box::new(wire::Wire::new()?),
        "model" => Box::new(model::Weights::new()?),
        "plan" => Box::new(plan::Plans),
        "encoder" => Box::new(encoder::Encoders::new()?),
        "examples" => Box::new(examples::Examples::new()?),
        "offer" => Box::new(offer::Offers::new()?),
        "vectors" => Box::new(vectors::WordVectors::new()?),
        other => bail!("there is no target {other}"),
    };

    let corpus = PathBuf::from(env::var("HSSM_FUZZ_CORPUS")?);
    for (index, seed) in target.seeds()?.into_iter().enumerate() {
        // A seed that is refused would leave the code behind its reader unvisited.
        if let Err(refusal) = target.read(&seed) {
            eprintln!("seed {index} is refused: {refusal}");
        }
        fs::write(corpus.join(index.to_string()), seed)?;
    }
    Ok(target)
}
