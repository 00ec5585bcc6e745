//! A whole model in memory: trained, read from its folder, or built from weights.

use std::collections::HashMap;
use std::panic::resume_unwind;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::Ordering;

use clap::{Args, Command, FromArgMatches};
use hssm_features::{Column, Dataset, Encoder};
use hssm_infer::{BundleFiles, Package, Prediction, Schedule, Source};
use hssm_train::{Options, Progress};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use rayon::prelude::*;
use safetensors::Dtype;
use safetensors::tensor::TensorView;

use crate::answers::Answers;
use crate::client::Bundle;
use crate::errors::{Failure, Result};
use crate::inputs::Inputs;
use crate::threads::{run, run_until_signal};

/// Both halves of a model. It owes nothing to the folder that it came from.
#[pyclass(frozen, module = "hssm._native")]
pub struct Model {
    pub package: Arc<Package>,
    bundle: hssm_infer::Bundle,
    files: BundleFiles,
}

/// The content of each file, by its name.
type Files<'a> = HashMap<&'a str, &'a [u8]>;

/// What is to be learned of each example.
#[derive(FromPyObject)]
enum Targets {
    Labels(Vec<String>),
    Values(Vec<f64>),
    LabelSets(Vec<Vec<String>>),
}

#[pymethods]
impl Model {
    /// `flags` are those of `train`, and `channels` their names, if they have any.
    #[staticmethod]
    fn fit(
        py: Python,
        inputs: &Inputs,
        targets: Targets,
        channels: Vec<String>,
        flags: Vec<String>,
        verbose: bool,
    ) -> Result<Self> {
        let command = Options::augment_args(Command::new("fit").no_binary_name(true));
        let wrong = |error| Failure::input(first_paragraph(&error));
        let flags = command.try_get_matches_from(flags).map_err(wrong)?;
        let mut options = Options::from_arg_matches(&flags).map_err(wrong)?;
        options.note_spelled(&flags);
        if !options.label_names.is_empty() {
            return Err(Failure::input("the classes are those of y; rename them there"));
        }

        let examples = inputs.0.to_vec();
        let mut data = match targets {
            Targets::Labels(labels) => Dataset::new(examples, Some(labels)),
            Targets::Values(values) => Dataset::with_values(examples, values),
            Targets::LabelSets(sets) => Dataset::with_label_sets(examples, sets),
        };
        data.schema.channels = channels.into_iter().zip(1..).map(column).collect();

        let (model, ignored) = run_until_signal(py, move |stop| {
            let progress = if verbose { Progress::on_stderr() } else { Progress::silent() };
            let progress = progress.until(stop);
            let fitted = hssm_train::fit(&options, &data, &progress)?;
            Ok((Self::written(|folder| Ok(fitted.export(folder)?))?, progress.ignored_flags()))
        })?;

        // Standard error has had them already, unless the fit was silent.
        for warning in ignored.into_iter().filter(|_| !verbose) {
            py.import("warnings")?.call_method1("warn", (warning,))?;
        }
        Ok(model)
    }

    /// Plans a model from the header and tensors of its `model.safetensors`, and its `encoder.json`.
    #[staticmethod]
    fn plan(
        py: Python,
        header: String,
        tensors: HashMap<String, (Vec<usize>, Vec<u8>)>,
        encoder: String,
    ) -> Result<Self> {
        run_until_signal(py, move |_| {
            let views = tensors.iter().map(|(name, (shape, bytes))| {
                TensorView::new(Dtype::F32, shape.clone(), bytes).map(|view| (name, view))
            });
            let metadata = Some(HashMap::from([("hssm".into(), header)]));
            let weights = views
                .collect::<Result<Vec<_>, _>>()
                .and_then(|views| safetensors::serialize(views, metadata));
            let model = hssm_core::Model::from_bytes(&weights.map_err(Failure::input)?)?;
            let encoder = Encoder::from_files(|name| {
                (name == "encoder.json").then(|| encoder.clone().into())
            })?;

            Self::written(|folder| {
                model.export(folder)?;
                Ok(encoder.save(folder.join("client"))?)
            })
        })
    }

    /// From a folder, or `builtin:NAME`.
    #[staticmethod]
    fn load(py: Python, path: PathBuf) -> Result<Self> {
        run(py, || Self::read(&path))
    }

    /// From what [`Self::parts`] gave.
    #[new]
    fn from_parts(
        py: Python,
        weights: &[u8],
        client: HashMap<String, PyBackedBytes>,
    ) -> Result<Self> {
        run(py, || {
            let files =
                BundleFiles::gather(|name| Ok(client.get(name).map(|bytes| bytes.to_vec())))?;
            Self::new(hssm_core::Model::from_bytes(weights)?, files)
        })
    }

    /// The content of `model.safetensors`, and of each file of the client. Pickle calls it.
    #[pyo3(name = "__getnewargs__")]
    fn parts(&self) -> Result<(Vec<u8>, Files<'_>)> {
        Ok((self.package.model().to_bytes()?, self.files.iter().collect()))
    }

    fn save(&self, py: Python, folder: PathBuf) -> Result<()> {
        let write = |stage: &Path| {
            for (name, content) in self.files.iter() {
                hssm_core::files::write(&stage.join("client").join(name), content)?;
            }
            Ok(hssm_core::files::write(
                &stage.join(hssm_core::Model::FILE),
                &self.package.model().to_bytes()?,
            )?)
        };
        run(py, || Ok(hssm_train::replace_model(&folder, write)?))
    }

    #[getter]
    fn bundle(&self) -> Bundle {
        Bundle(self.bundle.clone())
    }

    #[getter]
    fn fingerprint(&self) -> String {
        self.package.model().fingerprint().to_string()
    }

    fn predict(&self, py: Python, inputs: &Inputs) -> Result<Answers> {
        let (model, bundle) = (self.package.model(), &self.bundle);
        run(py, || {
            let sequences = bundle.encode(&inputs.0, Schedule::Auto)?;
            let predict =
                |sequence| Ok(Prediction::of(bundle.encoder(), model.scores(sequence)?, 0.0));
            Ok(Answers(sequences.par_iter().map(predict).collect::<Result<_>>()?))
        })
    }

    /// Both roles under throwaway keys, as `infer` plays them.
    fn predict_encrypted(&self, py: Python, inputs: &Inputs) -> Result<Answers> {
        let (package, bundle) = (self.package.clone(), self.bundle.clone());
        let examples = inputs.0.clone();
        run_until_signal(py, move |stop| {
            // Nobody waits for the answers any more, so this leaves between two batches, in silence.
            let after_batch = |_| {
                if stop.load(Ordering::Relaxed) {
                    resume_unwind(Box::new("interrupted"));
                }
            };
            Ok(Answers(hssm_infer::classify_locally(package, bundle, &examples, &after_batch)?))
        })
    }
}

impl Model {
    fn new(model: hssm_core::Model, files: BundleFiles) -> Result<Self> {
        let package = Arc::new(Package::in_memory(model, files.clone()));
        Ok(Self { package, bundle: files.parse()?, files })
    }

    fn read(path: &Path) -> Result<Self> {
        let source = Source::new(Some(path))?;
        Self::new(source.package()?.model().clone(), source.files()?)
    }

    /// The model that `write` puts in a folder.
    fn written(write: impl FnOnce(&Path) -> Result<()>) -> Result<Self> {
        let folder = tempfile::tempdir()?;
        write(folder.path())?;
        Self::read(folder.path())
    }
}

fn column((name, number): (String, usize)) -> Column {
    let mut column = Column::default();
    (column.name, column.number) = (name, number);
    column
}

/// The rest tells how to use a command.
fn first_paragraph(error: &clap::Error) -> String {
    let message = error.to_string();
    message.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default().into()
}
