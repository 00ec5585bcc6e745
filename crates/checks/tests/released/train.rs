//! What `hssm-train` 0.1.0 offered.

use std::fmt::{Debug, Display};
use std::path::{Path, PathBuf};
use std::str::FromStr;

use clap::{Args, FromArgMatches, ValueEnum};
use hssm_core::Model;
use hssm_features::{Dataset, Encoder};
use hssm_train::{
    Arch, BlockKind, Embeddings, Error, Fitted, Options, Progress, Recipe, Result, fit,
};

use crate::claims::{fields, implements, same};

fn free_items<T, E>() {
    same::<Result<T, E>, std::result::Result<T, E>>();
    same::<Result<T>, Result<T, Error>>();
    let _: fn(&Options, &Dataset, &Progress) -> Result<Fitted> = fit;
}

fn reexports() {
    same::<hssm_train::Dataset, hssm_features::Dataset>();
    same::<hssm_train::Example, hssm_features::Example>();
    same::<hssm_train::Samples, hssm_features::Samples>();
}

fn arch() {
    implements!(Arch: Clone + Copy + Debug + Default + Eq + PartialEq + ValueEnum + Send + Sync
        + Unpin);
    let _: &[Arch] =
        &[Arch::MultiDecay, Arch::Hssm, Arch::Naive, Arch::FinalAttention, Arch::FullAttention];
}

fn block_kind() {
    implements!(BlockKind: Clone + Copy + Debug + Eq + PartialEq + ValueEnum + Send + Sync + Unpin);
    let _: &[BlockKind] = &[BlockKind::Diagonal, BlockKind::Dense];
}

fn embeddings() {
    implements!(Embeddings: Clone + Debug + Default + Eq + FromStr<Err = &'static str> + PartialEq
        + Send + Sync + Unpin);
    let _: &[Embeddings] = &[Embeddings::Scratch];
    let _: fn(String) -> Embeddings = Embeddings::Hub;
    let _: fn(PathBuf) -> Embeddings = Embeddings::Local;
}

fn error() {
    implements!(Error: Debug + Display + From<hssm_core::Error> + From<hssm_features::Error>
        + From<hssm_lm_precursor::Error> + std::error::Error + Send + Sync + Unpin);
    let _: fn(String) -> Error = Error::Usage;
    let _: fn(hssm_core::Error) -> Error = Error::Core;
    let _: fn(hssm_features::Error) -> Error = Error::Features;
    let _: fn(String) -> Error = Error::Data;
    fields!(Error::Embeddings { path: PathBuf, problem: String });
    let _: fn(hssm_features::Error) -> Error = Error::Download;
    fields!(Error::Output { path: PathBuf, problem: String });
    fields!(Error::Diverged { epoch: usize });
}

fn fitted<P: AsRef<Path>>() {
    implements!(Fitted: Debug + Send + Sync + Unpin);
    let _: fn(&Fitted, P) -> Result<()> = Fitted::export;
    let _: fn(&Fitted) -> &Model = Fitted::model;
    let _: fn(&Fitted) -> &Encoder = Fitted::encoder;
}

fn options() {
    implements!(Options: Args + Clone + Debug + Default + FromArgMatches + Send + Sync + Unpin);
    fields!(Options {
        arch: Arch, recipe: Recipe, embeddings: Option<Embeddings>, chunks: Option<usize>,
        per_token: bool, width: Option<usize>, layers: usize, block: Option<BlockKind>,
        decays: Vec<f64>, learn_decays: bool, ngrams: Option<usize>, gap: Option<usize>,
        vocabulary: usize, window: Option<usize>, label_names: Vec<(String, String)>,
        epochs: Option<usize>, learning_rate: Option<f32>, seed: u64, ..
    });
}

fn progress() {
    implements!(Progress: Clone + Debug + Send + Sync + Unpin);
    let _: fn() -> Progress = Progress::on_stderr;
    let _: fn() -> Progress = Progress::silent;
}

fn recipe() {
    implements!(Recipe: Clone + Copy + Debug + Default + Eq + PartialEq + ValueEnum + Send + Sync
        + Unpin);
    let _: &[Recipe] = &[Recipe::Trained, Recipe::Paper];
}
