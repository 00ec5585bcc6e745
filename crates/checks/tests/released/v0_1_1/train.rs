//! What `hssm-train` 0.1.1 added.

use std::fmt::{Debug, Display};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use clap::ValueEnum;
use hssm_train::{ClassWeights, Error, Options, Progress, Recipe};
use serde::Serialize;

use crate::claims::{fields, implements};

fn class_weights() {
    implements!(ClassWeights: Clone + Copy + Debug + Default + Eq + PartialEq + ValueEnum + Send
        + Sync + Unpin);
    let _: &[ClassWeights] = &[ClassWeights::Rare, ClassWeights::Balanced, ClassWeights::None];
}

fn error() {
    let _: &[Error] = &[Error::Stopped];
}

fn options() {
    fields!(Options {
        client_from: Option<PathBuf>,
        min_count: usize,
        class_weights: ClassWeights,
        ..
    });
}

fn progress() {
    let _: fn(Progress, Arc<AtomicBool>) -> Progress = Progress::until;
}

fn recipe() {
    implements!(Recipe: Display + Serialize);
    let _: &[Recipe] = &[Recipe::Deep, Recipe::Light, Recipe::Auto];
}
