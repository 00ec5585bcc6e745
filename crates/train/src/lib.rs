//! Fits and exports models for encrypted inference.
//!
//! [`fit`] and [`Fitted::export`] are the two halves of the `train` command. `hssm-features` reads
//! examples from files, and `docs/training.md` describes the recipes.
//!
//! ```
//! use hssm_train::{Dataset, Embeddings, Options, Progress};
//!
//! let texts = vec!["a fine film".into(), "a dull film".into()];
//! let data = Dataset::new(texts, Some(vec!["good".into(), "bad".into()]));
//! let mut options = Options::default();
//! (options.embeddings, options.epochs) = (Some(Embeddings::Scratch), Some(30));
//!
//! let fitted = hssm_train::fit(&options, &data, &Progress::silent())?;
//! let scores = fitted.model().scores(&fitted.encoder().encode(&data.examples[0])?)?;
//! assert_eq!(fitted.encoder().labels()[usize::from(scores[1] > scores[0])], "good");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod command;
mod descent;
mod design;
mod error;
mod export;
mod inputs;
mod labels;
mod net;
mod options;
mod paper;
mod progress;
mod ridge;
mod score;
mod select;
mod table;
mod tensors;
mod tuning;

use hssm_core::{Model, Sequence};
use hssm_features::Encoder;
pub use hssm_features::{Dataset, Example, Samples};
use rand::SeedableRng;

#[doc(hidden)]
pub use crate::command::main;
use crate::design::Design;
pub use crate::error::{Error, Result};
use crate::labels::Classes;
pub use crate::options::{Arch, BlockKind, Embeddings, Options, Recipe};
pub use crate::progress::Progress;

/// Named outright, since `StdRng` may change between releases and a seed must keep its model.
type Rng = rand::rngs::Xoshiro256PlusPlus;

/// Both halves of a trained model.
#[derive(Debug)]
pub struct Fitted {
    model: Model,
    encoder: Encoder,
    /// Absent for the paper's recipe, which is solved in closed form.
    net: Option<net::Net>,
}

impl Fitted {
    /// The server's half.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The client's half.
    pub fn encoder(&self) -> &Encoder {
        &self.encoder
    }

    /// The class scores that burn's own network gives, for a model that burn trained.
    #[doc(hidden)]
    pub fn burn_scores(&self, sequences: &[Sequence]) -> Option<Vec<Vec<f32>>> {
        self.net.as_ref().map(|net| net.class_scores(sequences))
    }
}

/// Fits a model to labelled examples.
pub fn fit(options: &Options, data: &Dataset, progress: &Progress) -> Result<Fitted> {
    options.check()?;
    let chunks = select::chunks(options, data, progress)?;
    fit_shape(&Options { chunks, ..options.clone() }, data, progress)
}

fn fit_shape(options: &Options, data: &Dataset, progress: &Progress) -> Result<Fitted> {
    let classes = Classes::new(data, &options.label_names)?;
    let inputs = inputs::prepare(options, &data.examples, progress)?;
    let design = Design::new(options, &inputs, classes.names.len())?;
    let mut rng = Rng::seed_from_u64(options.seed);
    let (model, table, net) = match options.recipe {
        Recipe::Paper => {
            let (model, table) =
                paper::fit(&design, &inputs, &classes.of_example, &mut rng, progress)?;
            (model, table, None)
        }
        Recipe::Trained => {
            let (net, table) =
                descent::fit(&design, &inputs, &classes.of_example, &mut rng, progress)?;
            (net.export()?, table, Some(net))
        }
    };
    let encoder = Encoder::new(classes.names, inputs.lookup, design.width, &table)?;
    Ok(Fitted { model, encoder, net })
}
