//! What `hssm-lm-precursor` 0.1.0 offered.

use std::fmt::{Debug, Display};
use std::path::Path;

use clap::{Args, CommandFactory, FromArgMatches, Parser, ValueEnum};
use hssm_features::{ReadOptions, TokenTable, Vocabulary};
use hssm_lm_precursor::{
    Arch, Corpus, Error, LanguageModel, Metrics, Options, Result, Tally, Trainer,
};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::claims::{fields, implements, same};

fn free_items<T, E>() {
    same::<Result<T, E>, std::result::Result<T, E>>();
    same::<Result<T>, Result<T, Error>>();
}

fn arch() {
    implements!(Arch: Clone + Copy + Debug + DeserializeOwned + Eq + PartialEq + Serialize
        + ValueEnum + Send + Sync + Unpin);
    let _: &[Arch] = &[Arch::Hssm, Arch::PolyAttention];
}

fn corpus<P: AsRef<Path>>() {
    implements!(Corpus: Clone + Debug + Send + Sync + Unpin);
    let _: fn(&str) -> Result<Corpus> = Corpus::new;
    let _: fn(P, &ReadOptions) -> Result<Corpus> = Corpus::read;
    let _: fn(&Corpus) -> &[String] = Corpus::notes;
    let _: fn(&Corpus, usize) -> Result<Vocabulary> = Corpus::learn_vocabulary;
    let _: fn(&Corpus, &Vocabulary) -> Result<Vec<u32>> = Corpus::tokens;
}

fn error() {
    implements!(Error: Debug + Display + From<hssm_core::Error> + From<hssm_features::Error>
        + std::error::Error + Send + Sync + Unpin);
    let _: fn(String) -> Error = Error::Usage;
    let _: fn(String) -> Error = Error::Data;
    let _: fn(&'static str) -> Error = Error::OtherRun;
    let _: fn(usize) -> Error = Error::Diverged;
    let _: fn(hssm_features::Error) -> Error = Error::Features;
    let _: fn(hssm_core::Error) -> Error = Error::Core;
}

fn language_model<P: AsRef<Path>, F: FnMut(usize, &[f32])>() {
    implements!(LanguageModel: Clone + Debug + Send + Sync + Unpin);
    let _: fn(&LanguageModel, P) -> Result<()> = LanguageModel::save;
    let _: fn(P) -> Result<LanguageModel> = LanguageModel::load;
    let _: fn(&LanguageModel) -> &TokenTable = LanguageModel::table;
    let _: fn(&LanguageModel) -> Arch = LanguageModel::arch;
    let _: fn(&LanguageModel) -> bool = LanguageModel::is_he_ready;
    let _: fn(&LanguageModel) -> usize = LanguageModel::parameters;
    let _: fn(&LanguageModel, &[u32], F) -> Result<()> = LanguageModel::predict;
}

fn language_model_evaluate<F: FnMut()>() {
    let _: fn(&LanguageModel, &[u32], F) -> Result<Metrics> = LanguageModel::evaluate;
}

fn metrics() {
    implements!(Metrics: Clone + Copy + Debug + PartialEq + Serialize + Send + Sync + Unpin);
    fields!(Metrics { perplexity: f64, top1: f64, top5: f64, mrr: f64, tokens: usize, .. });
}

fn options() {
    implements!(Options: Args + Clone + CommandFactory + Debug + Default + DeserializeOwned
        + FromArgMatches + Parser + PartialEq + Serialize + Send + Sync + Unpin);
    fields!(Options {
        arch: Arch, he_ready: bool, vocabulary: usize, width: usize, hidden: Option<usize>,
        readout: usize, context: usize, decays: Vec<f32>, heads: usize, epochs: f64, batch: usize,
        learning_rate: f32, seed: u64, ..
    });
    let _: fn(&Options) -> Result<()> = Options::check;
}

fn tally() {
    implements!(Tally: Clone + Debug + Default + Send + Sync + Unpin);
    let _: fn(&mut Tally, &[f32], u32) = Tally::add;
    let _: fn(&Tally) -> Metrics = Tally::metrics;
}

fn trainer<P: AsRef<Path>>() {
    implements!(Trainer: Clone + Debug + Send + Sync + Unpin);
    let _: fn(&Trainer, P) -> Result<()> = Trainer::checkpoint;
    let _: fn(&mut Trainer, P) -> Result<()> = Trainer::resume;
    let _: fn(&Options, &Corpus) -> Result<Trainer> = Trainer::new;
    let _: fn(&Trainer) -> usize = Trainer::tokens;
    let _: fn(&Trainer) -> usize = Trainer::steps;
    let _: fn(&Trainer) -> usize = Trainer::done;
    let _: fn(&mut Trainer) -> Result<Option<f32>> = Trainer::step;
    let _: fn(&Trainer) -> Result<LanguageModel> = Trainer::model;
}
