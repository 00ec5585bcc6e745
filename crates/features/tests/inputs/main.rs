//! Files as users have them, through the crate's public functions.
#![allow(clippy::unwrap_used, clippy::panic, reason = "the helpers here are test code too")]

mod arrays;
mod cases;
mod containers;
mod damage;
mod encoder;
mod fixtures;
mod hub;
mod idle;
mod recordings;
mod records;
mod streams;
mod tables;
mod vectors;
mod writing;

use std::path::PathBuf;

use clap::Parser;
use hssm_features::{Dataset, Example, ReadOptions, Result, Task, read, read_labelled};

/// Options from flags, as a command would parse them.
fn options(flags: &str) -> ReadOptions {
    #[derive(Parser)]
    struct Command {
        #[command(flatten)]
        options: ReadOptions,
        #[arg(long)]
        task: Option<Task>,
    }
    let mut command = Command::parse_from(["test"].into_iter().chain(flags.split_whitespace()));
    command.options.task = command.task;
    command.options
}

/// A file in a folder of its own.
struct Saved {
    path: PathBuf,
    _folder: tempfile::TempDir,
}

fn save(name: &str, bytes: impl AsRef<[u8]>) -> Saved {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    std::fs::write(&path, bytes).unwrap();
    Saved { path, _folder: folder }
}

fn train(name: &str, bytes: impl AsRef<[u8]>, flags: &str) -> Result<Dataset> {
    read_labelled(&save(name, bytes).path, &options(flags))
}

/// Reads for a model whose labels are `negative` and `positive`.
fn infer(name: &str, bytes: impl AsRef<[u8]>, flags: &str) -> Result<Dataset> {
    read(&save(name, bytes).path, &options(flags), &["negative".into(), "positive".into()])
}

/// Each example as `input => label`, or as its input alone.
#[track_caller]
fn shown(dataset: Result<Dataset>) -> Vec<String> {
    let dataset = dataset.unwrap();
    let show = |(at, example): (usize, &Example)| {
        let input = match example.samples() {
            Some(samples) => format!("{:?}", Vec::from_iter(samples.steps())),
            None => example.text().unwrap().into(),
        };
        dataset.labels.as_ref().map_or(input.clone(), |labels| format!("{input} => {}", labels[at]))
    };
    dataset.examples.iter().enumerate().map(show).collect()
}

/// The examples, the steps of the longest, and the channels.
fn shape(data: &Dataset) -> [usize; 3] {
    let series = Vec::from_iter(data.examples.iter().map(|example| example.samples().unwrap()));
    [
        series.len(),
        series.iter().map(|samples| samples.steps().len()).max().unwrap(),
        series[0].width(),
    ]
}

#[track_caller]
fn assert_fails<T: std::fmt::Debug>(result: Result<T>, parts: &[&str]) {
    let message = result.unwrap_err().to_string();
    assert!(parts.iter().all(|part| message.contains(part)), "{parts:?} not in: {message}");
}

#[track_caller]
fn assert_notes(dataset: Result<Dataset>, part: &str) {
    let notes = dataset.unwrap().notes;
    assert!(notes.iter().any(|note| note.contains(part)), "{part:?} not in {notes:?}");
}

fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}
