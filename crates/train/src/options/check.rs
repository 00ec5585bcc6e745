//! The combinations of flags that make no sense, and those that imply a recipe.

use hssm_core::model::MAX_DECAY;
use hssm_features::Encoder;
use hssm_features::lookup::{Layout, Ngrams, Scaler};

use super::{Arch, BlockKind, Embeddings, Options, Recipe};
use crate::error::refuse;
use crate::{Error, Result};

const MAX_LAYERS: usize = 8;
const MAX_DECAYS: usize = 64;

impl Options {
    /// Refuses what is wrong whatever the data.
    pub(crate) fn check(&self) -> Result<()> {
        self.check_sizes()?;
        refuse(
            self.per_token && (self.chunks.is_some() || self.window.is_some()),
            "--per-token pools nothing; drop it, or drop --chunks and --window",
        )?;
        refuse(
            self.arch.is_attention() && (self.layers > 1 || self.block.is_some()),
            "attention has one layer and no blocks; drop --layers and --block",
        )?;
        refuse(
            self.learning_rate.is_some_and(|rate| !(rate > 0.0 && rate.is_finite())),
            "--learning-rate must be a positive number",
        )?;
        self.check_decays()?;
        self.check_client()?;
        match self.recipe {
            Recipe::Paper => self.check_paper(),
            Recipe::Deep | Recipe::Light => self.check_frozen(),
            Recipe::Trained | Recipe::Auto => Ok(()),
        }
    }

    /// With no `--recipe`, a flag that asks for the trained one.
    pub(crate) fn implies_trained(&self) -> Option<&'static str> {
        let is_open = self.recipe == Recipe::Auto && self.client_from.is_none();
        let shaping =
            self.front_end_flag().or(first([("--layers", self.spelled.layers || self.layers > 1)]));
        self.trained_flag().or(shaping).filter(|_| is_open)
    }

    /// A flag that no frozen recipe takes.
    fn trained_flag(&self) -> Option<&'static str> {
        first([
            ("--embeddings scratch", self.embeddings == Some(Embeddings::Scratch)),
            ("--ngrams", self.ngrams.is_some()),
            ("--gap", self.gap.is_some()),
            ("--min-count", self.min_count > 1),
            ("--arch", self.spelled.arch || self.arch != Arch::default()),
            ("--block", self.block.is_some()),
            ("--decays", !self.decays.is_empty()),
            ("--learn-decays", self.learn_decays),
        ])
    }

    /// A flag that shapes the client's features.
    fn front_end_flag(&self) -> Option<&'static str> {
        first([
            ("--per-token", self.per_token),
            ("--chunks", self.chunks.is_some()),
            ("--window", self.window.is_some()),
            ("--width", self.width.is_some()),
            ("--vocabulary", self.gives_vocabulary()),
        ])
    }

    fn check_client(&self) -> Result<()> {
        if self.client_from.is_none() {
            return Ok(());
        }
        let recipe = self.recipe;
        refuse(
            matches!(recipe, Recipe::Trained | Recipe::Paper),
            format!("--recipe {recipe} makes a client of its own; drop it, or drop --client-from"),
        )?;
        let embeddings = first([("--embeddings", self.embeddings.is_some())]);
        forbid(embeddings.or(self.front_end_flag()).or(self.trained_flag()), |flag| {
            format!("--client-from keeps that model's front end and keys; drop {flag}")
        })
    }

    fn check_frozen(&self) -> Result<()> {
        let recipe = self.recipe;
        forbid(self.trained_flag(), |flag| {
            format!(
                "--recipe {recipe} has a frozen client and blocks of its own; {flag} needs --recipe trained"
            )
        })?;
        refuse(
            recipe == Recipe::Deep && self.spelled.layers && self.layers == 1,
            "--recipe deep has at least 2 layers; drop --layers",
        )?;
        let of_descent = [
            ("--layers", self.layers > 1),
            ("--epochs", self.epochs.is_some()),
            ("--learning-rate", self.learning_rate.is_some()),
        ];
        forbid(first(of_descent).filter(|_| recipe == Recipe::Light), |flag| {
            format!("--recipe light is one block, solved in closed form; drop {flag}")
        })
    }

    fn check_paper(&self) -> Result<()> {
        let trained_only = [
            ("--layers", self.layers > 1),
            ("--block dense", self.block == Some(BlockKind::Dense)),
            ("--learn-decays", self.learn_decays),
            ("--ngrams", self.ngrams.is_some_and(|ngrams| ngrams > 1)),
            ("--gap", self.gap.is_some_and(|gap| gap > 0)),
            ("--embeddings scratch", self.embeddings == Some(Embeddings::Scratch)),
        ];
        forbid(first(trained_only), |flag| {
            format!("--recipe paper fits only a readout; {flag} needs --recipe trained")
        })
    }

    fn check_sizes(&self) -> Result<()> {
        let sizes = [
            ("--chunks", self.chunks, 1, Layout::MAX_STEPS),
            ("--width", self.width, 1, Encoder::MAX_WIDTH),
            ("--layers", Some(self.layers), 1, MAX_LAYERS),
            ("--ngrams", self.ngrams, 1, Ngrams::MAX),
            ("--gap", self.gap, 0, Ngrams::MAX),
            ("--vocabulary", Some(self.vocabulary), 1, 10_000_000),
            ("--min-count", Some(self.min_count), 1, 10_000_000),
            ("--window", self.window, 1, Scaler::MAX_WINDOW),
            ("--epochs", self.epochs, 1, 1_000_000),
        ];
        sizes.into_iter().try_for_each(|(flag, size, least, most)| {
            let wrong = size.is_some_and(|size| !(least..=most).contains(&size));
            refuse(wrong, format!("{flag} must be from {least} to {most}"))
        })
    }

    fn check_decays(&self) -> Result<()> {
        let count = self.decays.len();
        refuse(
            !self.arch.has_decays() && (count > 0 || self.learn_decays),
            "only --arch multi-decay and hssm have public decays; drop --decays and --learn-decays",
        )?;
        refuse(
            self.arch == Arch::Hssm && count > 1,
            format!(
                "--arch hssm has one decay, and --decays gives {count}; use --arch multi-decay"
            ),
        )?;
        refuse(
            count > MAX_DECAYS,
            format!("--decays gives {count}; at most {MAX_DECAYS} are allowed"),
        )?;
        let limit = if self.per_token { MAX_DECAY } else { 1.0 };
        self.decays.iter().try_for_each(|decay| {
            refuse(
                !(0.0..=limit).contains(decay),
                format!("--decays has {decay}; give numbers from 0 to {limit}"),
            )
        })
    }
}

/// The first flag that is given.
fn first<const N: usize>(flags: [(&'static str, bool); N]) -> Option<&'static str> {
    flags.into_iter().find_map(|(flag, given)| given.then_some(flag))
}

fn forbid(flag: Option<&str>, message: impl Fn(&str) -> String) -> Result<()> {
    flag.map_or(Ok(()), |flag| Err(Error::Usage(message(flag))))
}
