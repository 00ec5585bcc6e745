//! What `hssm-features` 0.1.1 added.

use std::fmt::Debug;
use std::path::Path;

use clap::ValueEnum;
use hssm_features::{
    Dataset, Encoder, Example, Format, Missing, ReadOptions, Result, TableLayout, Task, TokenTable,
    Vocabulary, read_for,
};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::claims::{fields, implements};

fn free_items<P: AsRef<Path>>() {
    let _: fn(P, &ReadOptions, &Encoder) -> Result<Dataset> = read_for;
}

fn dataset() {
    fields!(Dataset { values: Option<Vec<f64>>, label_sets: Option<Vec<Vec<String>>>, .. });
    let _: fn(Vec<Example>, Vec<f64>) -> Dataset = Dataset::with_values;
    let _: fn(Vec<Example>, Vec<Vec<String>>) -> Dataset = Dataset::with_label_sets;
    let _: fn(&Dataset) -> Task = Dataset::task;
}

fn encoder() {
    let _: fn(&Encoder, &Dataset) -> Vec<String> = Encoder::warnings;
    let _: fn(&Encoder) -> Task = Encoder::task;
    let _: fn(&Encoder, &[f64]) -> f64 = Encoder::value;
    let _: fn(&Encoder, &[f64]) -> Vec<String> = Encoder::labels_of;
}

fn format() {
    let _: &[Format] = &[Format::Arff, Format::Workbook];
}

fn missing() {
    implements!(Missing: Clone + Copy + Debug + Default + DeserializeOwned + Eq + PartialEq
        + Serialize + ValueEnum + Send + Sync + Unpin);
    let _: &[Missing] = &[Missing::Refuse, Missing::Fill];
}

fn read_options() {
    fields!(ReadOptions {
        task: Option<Task>,
        group_column: Option<String>,
        channels: Option<String>,
        segment: Option<usize>,
        hop: Option<usize>,
        missing: Option<Missing>,
        layout: Option<TableLayout>,
        channels_first: Option<bool>,
        sheet: Option<String>,
        ..
    });
}

fn table_layout() {
    implements!(TableLayout: Clone + Copy + Debug + DeserializeOwned + Eq + PartialEq + Serialize
        + ValueEnum + Send + Sync + Unpin);
    let _: &[TableLayout] = &[TableLayout::Long, TableLayout::Wide, TableLayout::Text];
}

fn task() {
    implements!(Task: Clone + Copy + Debug + Default + DeserializeOwned + Eq + PartialEq + Serialize
        + ValueEnum + Send + Sync + Unpin);
    let _: &[Task] = &[Task::Classify, Task::Regress, Task::MultiLabel];
}

fn token_table() {
    let _: fn(&TokenTable, &[f64]) -> Result<Vec<f64>> = TokenTable::logits;
}

fn vocabulary() {
    let _: fn(&Vocabulary, &str) -> Result<Vec<u32>> = Vocabulary::begin;
}
