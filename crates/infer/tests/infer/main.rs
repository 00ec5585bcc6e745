//! The command, the library and the service, under real encryption.
#![allow(clippy::unwrap_used, clippy::panic, reason = "helpers of tests")]

mod backends;
mod command;
mod completion;
mod damage;
mod distrust;
mod large;
mod lifted;
mod many;
mod masks;
mod mock;
mod operators;
mod packed;
mod padding;
mod proxy;
mod replies;
mod roles;
#[cfg(feature = "s3")]
mod s3;
mod sentiment;
mod service;
mod store;
mod stored;
mod stored_v2;
mod streams;
mod tasks;
mod web;

use std::io::{BufRead, BufReader};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};

use hssm_core::Model;
use hssm_core::backend::conformance;
use hssm_core::model::Steps;
use hssm_features::Encoder;
use hssm_infer::{Bundle, Engine, Example, Package, Remote, Samples, Server};
use serde_json::Value;

use crate::store::Store;

/// A folder with a model of three-channel samples in `model`, which is also the user's home.
struct Site {
    folder: tempfile::TempDir,
    model: Model,
    store: Store,
}

impl Site {
    fn new() -> Self {
        Self::with(conformance::Samples::new(1).diagonal(Steps::Any, 1).unwrap())
    }

    fn with(model: Model) -> Self {
        let site = Self::empty(model);
        site.install("model", &site.model);
        site
    }

    /// With nothing in its folder yet.
    fn empty(model: Model) -> Self {
        let folder = tempfile::tempdir().unwrap();
        Self { store: Store::new(folder.path()), folder, model }
    }

    /// With only the plans that release 0.1.0 would have stored.
    fn unlifted(self) -> Self {
        let mut file: Value = serde_json::from_slice(&self.read("model/client/plan.json")).unwrap();
        file.as_object_mut().unwrap().remove("lifted").unwrap();
        self.write("model/client/plan.json", file.to_string());
        self
    }

    /// Its encoder passes samples in [-1, 1] on unchanged.
    fn install(&self, name: &str, model: &Model) {
        let unit = Samples::new(3, vec![1.0, 1.0, 1.0, -1.0, -1.0, -1.0]).unwrap();

        let labels = ["low", "=high", "other"][..model.classes()].iter().map(|&label| label.into());
        let identity = [1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0];
        let encoder =
            Encoder::for_samples(labels.collect(), &[unit], model.steps(), &identity).unwrap();
        encoder.save(self.path(name).join("client")).unwrap();
        model.export(self.path(name)).unwrap();
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
    }

    fn bundle(&self) -> Bundle {
        Bundle::load(self.path("model")).unwrap()
    }

    fn server(&self) -> Server {
        Server::new(Package::load(self.path("model")).unwrap(), &Engine::default()).unwrap()
    }

    /// Arguments are split at spaces, and `~` stands for a space within one.
    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_infer"));
        command.args(arguments.split(' ').map(|argument| argument.replace('~', " ")));
        command.current_dir(self.folder.path()).env_clear().env("HOME", self.folder.path());
        command.envs(self.store.variables());
        command
    }

    fn text(&self, arguments: &str) -> String {
        let output = self.command(arguments).output().unwrap();
        assert!(
            output.status.success(),
            "{arguments}: {}",
            String::from_utf8_lossy(&output.stderr)
        );
        String::from_utf8(output.stdout).unwrap()
    }

    fn json(&self, arguments: &str) -> Value {
        serde_json::from_str(&self.text(&format!("{arguments} --json"))).unwrap()
    }

    #[track_caller]
    fn fails(&self, arguments: &str, status: i32, cause: &str) {
        let output = self.command(arguments).output().unwrap();
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(status) && said.contains(cause),
            "{arguments}: {said}"
        );
        assert!(output.stdout.is_empty() && !said.contains("panicked"), "{arguments}");
    }

    /// The arguments of a server. All those of a site share one store.
    fn serving(&self, options: &str) -> String {
        let store = self.store.location();
        format!("serve --model model --store {store} --listen 127.0.0.1:0 {options}").trim().into()
    }

    fn serve(&self, options: &str) -> Replica {
        let mut process =
            self.command(&self.serving(options)).stderr(Stdio::piped()).spawn().unwrap();
        let mut line = String::new();
        BufReader::new(process.stderr.as_mut().unwrap()).read_line(&mut line).unwrap();
        Replica { process, url: line.strip_prefix("listening: ").expect(&line).trim().into() }
    }

    /// The plaintext scores of [`steps`].
    fn exact(&self, range: std::ops::Range<usize>) -> Vec<f64> {
        self.model.scores(&hssm_core::Sequence::new(3, values(range)).unwrap()).unwrap()
    }
}

struct Replica {
    process: Child,
    url: String,
}

impl Replica {
    fn remote(&self) -> Remote {
        Remote::connect_with_cache(&self.url, None, None).unwrap()
    }
}

impl Drop for Replica {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

fn values(steps: std::ops::Range<usize>) -> Vec<f32> {
    (3 * steps.start..3 * steps.end).map(|at| (at as f32 * 0.7).sin()).collect()
}

/// A stretch of one endless signal.
fn steps(range: std::ops::Range<usize>) -> Example {
    Example::Samples(Samples::new(3, values(range)).unwrap())
}

/// One example a line.
fn json_lines(ranges: impl IntoIterator<Item = std::ops::Range<usize>>) -> String {
    let line = |range| format!("{{\"features\": {:?}}}\n", Vec::from_iter(values(range).chunks(3)));
    ranges.into_iter().map(line).collect()
}

fn scores(report: &Value, example: usize) -> Vec<f64> {
    serde_json::from_value(report["predictions"][example]["scores"].clone()).unwrap()
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64]) {
    let close = found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-3);
    assert!(close && found.len() == expected.len(), "{found:?} for {expected:?}");
}

#[track_caller]
fn assert_fails<T>(result: Result<T, impl ToString>, cause: &str) {
    let said = result.err().map(|error| error.to_string());
    assert!(said.as_ref().is_some_and(|said| said.contains(cause)), "{said:?} lacks {cause:?}");
}
