//! A trained model, and the way to one once every choice is made.

use hssm_core::{Model, Sequence};
use hssm_features::{Dataset, Encoder};
use rand::SeedableRng;

use crate::design::Design;
use crate::labels::Classes;
use crate::net::Net;
use crate::rng::Rng;
use crate::{Options, Progress, Recipe, Result, descent, inputs, paper};

/// Both halves of a trained model.
#[derive(Debug)]
pub struct Fitted {
    pub(crate) model: Model,
    pub(crate) encoder: Encoder,
    /// Absent for the paper's recipe, which is solved in closed form.
    net: Option<Net>,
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

/// The class scores that burn's own network gives, for a model that burn trained.
pub fn burn_scores(fitted: &Fitted, sequences: &[Sequence]) -> Option<Vec<Vec<f32>>> {
    fitted.net.as_ref().map(|net| net.class_scores(sequences))
}

/// Fits a model of just the shape that the options give.
pub(crate) fn fit_shape(options: &Options, data: &Dataset, progress: &Progress) -> Result<Fitted> {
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

    let encoder = inputs.lookup.into_encoder(classes.names, design.width, &table)?;
    Ok(Fitted { model, encoder, net })
}
