//! From labelled examples to a model, by one of the recipes.

use std::borrow::Cow;

use hssm_core::Model;
use hssm_features::lookup::Layout;
use hssm_features::{Dataset, Domain, Encoder, Example, Memory};

use crate::client::{Client, planned};
use crate::contest::{self, Trial};
use crate::error::refuse;
use crate::fitted::{Fitted, fit_shape, memory};
use crate::folds::{Fold, folds};
use crate::frozen::{self, Front, Series};
use crate::light::Light;
use crate::scarce::Scarce;
use crate::targets::Targets;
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
    let client = options.client_from.as_deref().map(Client::load).transpose()?;
    if let Some(client) = &client {
        client.check_channels(&data.schema)?;
        // The client settles the recipe, and with that which flags apply.
        options.recipe = client.recipe(options.recipe)?;
        options.check()?;
    }
    options.check_idle(data, progress)?;

    // Wild values are clipped before anything is measured of the data, as the encoder will clip them.
    let domain = match &client {
        Some(client) => client.encoder.memory().domain.clone(),
        None => Domain::of(&data.examples),
    };
    domain
        .warnings(data)
        .iter()
        .for_each(|warning| progress.note(format_args!("warning: {warning}")));
    let data = &*clipped(data, &domain);

    let mut fitted = if let Recipe::Trained | Recipe::Paper = options.recipe {
        options.chunks = select::chunks(&options, data, progress)?;
        with_own_client(&options, data, progress)?
    } else {
        let targets = Targets::new(data, &options)?;
        Frozen { options: &options, data, targets, progress }.fit(client)?
    };
    let memory = Memory { domain, ..fitted.encoder.memory().clone() };
    fitted.encoder = fitted.encoder.remembering(memory)?;
    Ok(fitted)
}

/// Fits by the trained recipe or the paper's.
fn with_own_client(options: &Options, data: &Dataset, progress: &Progress) -> Result<Fitted> {
    let mut fitted = fit_shape(options, data, progress)?;
    check_vocabulary(&fitted.encoder, data, progress);

    let targets = Targets::new(data, options)?;
    let scores = |fold: &Fold| {
        let kept = data.subset(&fold.kept);
        if !Targets::new(&kept, options).is_ok_and(|part| part.names == targets.names) {
            return Ok(Vec::new());
        }
        let Fitted { model, encoder, .. } = fit_shape(options, &kept, &progress.quiet())?;
        fold.held
            .iter()
            .map(|&at| Ok(model.scores(&encoder.encode(&data.examples[at])?)?))
            .collect()
    };
    if let Some(scarce) =
        Scarce::find(&targets, data, options).filter(|_| options.recipe == Recipe::Trained)
    {
        fitted.model = scarce.favour(&fitted.model, &fitted.encoder, scores, progress)?;
    }
    Ok(fitted)
}

fn clipped<'a>(data: &'a Dataset, domain: &Domain) -> Cow<'a, Dataset> {
    let mut result = Cow::Borrowed(data);
    for (at, example) in data.examples.iter().enumerate() {
        if let Cow::Owned(example) = domain.clip(example) {
            result.to_mut().examples[at] = example;
        }
    }
    result
}

fn check_vocabulary(encoder: &Encoder, data: &Dataset, progress: &Progress) {
    encoder
        .unknown_tokens(data)
        .inspect(|warning| progress.note(format_args!("warning: {warning}")));
}

/// A fit behind a frozen client.
struct Frozen<'a> {
    options: &'a Options,
    data: &'a Dataset,
    targets: Targets,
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
    fn fit(self, client: Option<Client>) -> Result<Fitted> {
        let series = Vec::from_iter(self.data.examples.iter().filter_map(Example::samples));
        let Unplanned { recipe, model, encoder, trials } = match &client {
            Some(client) => {
                let encoder = client.encoder.clone().relabelled(self.targets.names.clone())?;
                self.behind(encoder, self.options.recipe)
            }
            None if series.is_empty() => self.of_text(),
            None => self.of_series(&Series::new(series)),
        }?;
        let model = self.favour_scarce(model, &encoder, recipe)?;
        self.progress.go_on()?;
        let (model, contracts, factor) = planned(model, client.as_ref(), self.progress)?;

        let mut memory = memory(self.data, &self.targets);
        memory.scale.iter_mut().for_each(|scale| scale.spread /= factor);
        let encoder = encoder.remembering(memory)?;
        Ok(Fitted { model, encoder, recipe, trials, contracts: Some(contracts), net: None })
    }

    fn favour_scarce(&self, model: Model, encoder: &Encoder, recipe: Recipe) -> Result<Model> {
        let Self { options, data, ref targets, progress } = *self;
        let Some(scarce) = Scarce::find(targets, data, options) else { return Ok(model) };
        let task = Task::new(encoder.clone(), &data.examples, targets, &progress.quiet())?;
        if recipe == Recipe::Deep {
            return scarce.favour(
                &model,
                encoder,
                |fold| deep::held_scores(&task, fold, options, progress),
                progress,
            );
        }
        let light = Light::new(&task)?;
        let tuned = light.tune(scarce.folds())?;
        scarce.favour(&model, encoder, |fold| light.held_scores(&tuned, fold), progress)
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
            frozen::tokens(options, layout, self.targets.names.clone(), self.progress)?,
            recipe,
        )
    }

    fn of_series(&self, series: &Series) -> Result<Unplanned> {
        let Self { options, data, ref targets, progress } = *self;
        if options.recipe == Recipe::Deep {
            refuse(
                options.width.is_some(),
                "the width of raw windows follows from --window; drop --width",
            )?;
            return self.behind(
                series.encoder(Front::Windows, options, targets.names.clone())?,
                Recipe::Deep,
            );
        }
        refuse(
            options.chunks.or(options.window).is_some(),
            "--recipe light cuts numeric data into no windows; drop --chunks and --window",
        )?;
        let (model, encoder, trials) = contest::hold(options, series, data, targets, progress)?;
        let winner = trials.iter().find(|trial| trial.chosen);
        let recipe = winner.map_or(Recipe::Light, |trial| trial.recipe);
        Ok(Unplanned { recipe, model, encoder, trials })
    }

    /// Fits the server's half alone.
    fn behind(&self, encoder: Encoder, recipe: Recipe) -> Result<Unplanned> {
        check_vocabulary(&encoder, self.data, self.progress);
        let task = Task::new(encoder, &self.data.examples, &self.targets, self.progress)?;
        let model = if recipe == Recipe::Deep {
            deep::fit(&task, self.options, self.progress)?
        } else {
            let (light, folds) =
                (Light::new(&task)?, folds(&self.targets.classes, &self.data.origins));
            light.fit(&light.tune(&folds)?, &folds, self.progress)?
        };
        Ok(Unplanned { recipe, model, encoder: task.encoder, trials: Vec::new() })
    }
}
