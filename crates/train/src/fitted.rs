//! A trained model, and the way to one once every choice is made.

use hssm_core::plan::Contracts;
use hssm_core::{Model, Sequence};
use hssm_features::{Dataset, Encoder, Memory, Task as Goal};
use rand::SeedableRng;

use crate::contest::Trial;
use crate::design::Design;
use crate::error::refuse;
use crate::net::Net;
use crate::rng::Rng;
use crate::targets::Targets;
use crate::{Options, Progress, Recipe, Result, descent, inputs, paper};

/// Both halves of a trained model.
#[derive(Debug)]
pub struct Fitted {
    pub(crate) model: Model,
    pub(crate) encoder: Encoder,
    pub(crate) recipe: Recipe,
    /// What cross-validation chose among, if anything.
    pub(crate) trials: Vec<Trial>,
    /// Those of a frozen client, which other models may share. Any other is planned on export.
    pub(crate) contracts: Option<Contracts>,
    /// Of the trained recipe.
    pub(crate) net: Option<Net>,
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
}

/// The class scores that burn's own network gives, for a model of the trained recipe.
pub fn burn_scores(fitted: &Fitted, sequences: &[Sequence]) -> Option<Vec<Vec<f32>>> {
    fitted.net.as_ref().map(|net| net.class_scores(sequences))
}

/// What an encoder remembers of its task and its file.
pub(crate) fn memory(data: &Dataset, targets: &Targets) -> Memory {
    let mut schema = data.schema.clone();
    schema.task = targets.goal();
    Memory { schema, scale: targets.scale(), ..Memory::default() }
}

/// Fits a model of just the shape that the options give, by the trained recipe or the paper's.
pub(crate) fn fit_shape(options: &Options, data: &Dataset, progress: &Progress) -> Result<Fitted> {
    let targets = Targets::new(data, options)?;
    refuse(
        options.recipe == Recipe::Paper && targets.goal() != Goal::Classify,
        "--recipe paper only classifies; drop it for another task",
    )?;
    let inputs = inputs::prepare(options, &data.examples, progress)?;
    let design = Design::new(options, &inputs, &targets)?;

    let mut rng = Rng::seed_from_u64(options.seed);
    let (model, table, net) = match options.recipe {
        Recipe::Paper => {
            let (model, table) =
                paper::fit(&design, &inputs, &targets.classes, &mut rng, progress)?;
            (model, table, None)
        }
        _ => {
            let (net, table) = descent::fit(&design, &inputs, &targets, &mut rng, progress)?;
            (net.export()?, table, Some(net))
        }
    };

    let encoder = inputs.lookup.into_encoder(targets.names.clone(), design.width, &table)?;
    let encoder = encoder.remembering(memory(data, &targets))?;
    Ok(Fitted { model, encoder, recipe: options.recipe, trials: Vec::new(), contracts: None, net })
}
