//! From labelled examples to a model, by one of the recipes.

use hssm_core::Model;
use hssm_features::lookup::Layout;
use hssm_features::{Dataset, Encoder, Example};

use crate::client::{Client, planned};
use crate::contest::{self, Trial};
use crate::error::refuse;
use crate::fitted::{Fitted, fit_shape};
use crate::folds::folds;
use crate::frozen::{self, Front, Series};
use crate::labels::Classes;
use crate::light::Light;
use crate::task::Task;
use crate::{Options, Progress, Recipe, Result, deep, select};

/// A longer text is pooled into this many steps, which bounds the cost of a query.
const MAX_TEXT_STEPS: usize = 256;

/// Fits a model to labelled examples.
pub fn fit(options: &Options, data: &Dataset, progress: &Progress) -> Result<Fitted> {
    options.check()?;
    let mut options = options.clone();
    if let Some(flag) = options.implies_trained() {
        progress.note(format_args!(
            "note: {flag} implies --recipe trained, whose client learns from the labels"
        ));
        options.recipe = Recipe::Trained;
    }
    match options.recipe {
        Recipe::Trained | Recipe::Paper => {
            options.chunks = select::chunks(&options, data, progress)?;
            fit_shape(&options, data, progress)
        }
        Recipe::Auto | Recipe::Deep | Recipe::Light => {
            let classes = Classes::new(data, &options.label_names)?;
            Frozen { options: &options, examples: &data.examples, classes, progress }.fit()
        }
    }
}

/// A fit behind a frozen client.
struct Frozen<'a> {
    options: &'a Options,
    examples: &'a [Example],
    classes: Classes,
    progress: &'a Progress,
}

/// A model that is still to be planned.
struct Unplanned {
    recipe: Recipe,
    model: Model,
    encoder: Encoder,
    trials: Vec<Trial>,
}

impl Frozen<'_> {
    fn fit(self) -> Result<Fitted> {
        let client = self.options.client_from.as_deref().map(Client::load).transpose()?;
        let series = Vec::from_iter(self.examples.iter().filter_map(Example::samples));
        let Unplanned { recipe, model, encoder, trials } = match &client {
            Some(client) => {
                let encoder = client.encoder.clone().relabelled(self.classes.names.clone())?;
                self.behind(encoder, client.recipe(self.options.recipe)?)
            }
            None if series.is_empty() => self.of_text(),
            None => self.of_series(&Series::new(series)),
        }?;
        let (model, contracts) = planned(model, client.as_ref(), self.progress)?;
        Ok(Fitted { model, encoder, recipe, trials, contracts: Some(contracts), net: None })
    }

    fn of_text(&self) -> Result<Unplanned> {
        let options = self.options;
        refuse(
            options.window.is_some(),
            "--window is for numeric data, and this is text; drop it",
        )?;
        let recipe = if options.recipe == Recipe::Light { Recipe::Light } else { Recipe::Deep };
        let layout = match options.chunks {
            Some(chunks) => Layout::Chunks(chunks),
            None if options.per_token => Layout::PerToken,
            None if recipe == Recipe::Light => Layout::Chunks(1),
            None => Layout::Capped(MAX_TEXT_STEPS),
        };
        self.behind(
            frozen::tokens(options, layout, self.classes.names.clone(), self.progress)?,
            recipe,
        )
    }

    fn of_series(&self, series: &Series) -> Result<Unplanned> {
        let Self { options, examples, ref classes, progress } = *self;
        if options.embeddings.is_some() {
            progress.note("note: the data is numeric, so --embeddings has no effect");
        }
        if options.recipe == Recipe::Deep {
            refuse(
                options.width.is_some(),
                "the width of raw windows follows from --window; drop --width",
            )?;
            return self.behind(
                series.encoder(Front::Windows, options, classes.names.clone())?,
                Recipe::Deep,
            );
        }
        refuse(
            options.chunks.or(options.window).is_some(),
            "--recipe light cuts numeric data into no windows; drop --chunks and --window",
        )?;
        let (model, encoder, trials) = contest::hold(options, series, examples, classes, progress)?;
        let winner = trials.iter().find(|trial| trial.chosen);
        let recipe = winner.map_or(Recipe::Light, |trial| trial.recipe);
        Ok(Unplanned { recipe, model, encoder, trials })
    }

    /// Fits the server's half alone.
    fn behind(&self, encoder: Encoder, recipe: Recipe) -> Result<Unplanned> {
        let task = Task::new(encoder, self.examples, &self.classes.of_example, self.progress)?;
        let model = if recipe == Recipe::Deep {
            deep::fit(&task, self.options, self.progress)?
        } else {
            let light = Light::new(&task)?;
            light.fit(&light.tune(&folds(task.classes))?)?
        };
        Ok(Unplanned { recipe, model, encoder: task.encoder, trials: Vec::new() })
    }
}
