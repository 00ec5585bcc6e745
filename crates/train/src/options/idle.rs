//! Flags that are *idle*: the recipe or the data gives them nothing to do, as samples give `--gap`.
//!
//! Such a flag is refused, unless release 0.1.0 took the same options: scripts may pass those, so they
//! get a warning. `--seed` is never idle, since what it promises also holds where nothing is drawn.

use std::collections::HashSet;

use hssm_features::{Dataset, Task as Goal};

use super::{Embeddings, Options, Recipe};
use crate::error::refuse;
use crate::{Progress, Result};

impl Options {
    /// Refuses each flag that would change nothing for this data, or warns of it.
    pub(crate) fn check_idle(&self, data: &Dataset, progress: &Progress) -> Result<()> {
        let is_numeric = data.examples.iter().any(|example| example.samples().is_some());
        let (is_paper, is_regression) =
            (self.recipe == Recipe::Paper, data.task() == Goal::Regress);
        let renamed = HashSet::<&String>::from_iter(self.label_names.iter().map(|(old, _)| old));

        let of_text = "is for text, and this is numeric data";
        let of_classes = "is for classes, and this is a regression";
        let of_descent = "is for gradient descent, and --recipe paper is solved in closed form";
        let flags = [
            ("--embeddings", is_numeric && self.embeddings.is_some(), of_text),
            ("--ngrams", is_numeric && self.ngrams.is_some(), of_text),
            ("--gap", is_numeric && self.gap.is_some(), of_text),
            ("--min-count", is_numeric && self.min_count > 1, of_text),
            ("--vocabulary", is_numeric && self.gives_vocabulary(), of_text),
            (
                "--vocabulary",
                !is_numeric && self.gives_vocabulary() && self.keeps_every_token(),
                "limits words and n-grams, and this table has only the tokens of --embeddings",
            ),
            ("--epochs", is_paper && self.epochs.is_some(), of_descent),
            ("--learning-rate", is_paper && self.learning_rate.is_some(), of_descent),
            ("--class-weights", is_regression && self.gives_class_weights(), of_classes),
            (
                "--class-weights",
                is_paper && self.gives_class_weights(),
                "is not for --recipe paper, which weighs nothing",
            ),
            ("--label-names", is_regression && !renamed.is_empty(), of_classes),
            (
                "a second name in --label-names",
                renamed.len() < self.label_names.len(),
                "gives way to the label's first",
            ),
        ];

        let is_released = self.were_released() && data.task() == Goal::Classify;
        for (flag, _, cause) in flags.into_iter().filter(|&(_, is_idle, _)| is_idle) {
            refuse(!is_released, format!("{flag} {cause}; drop it"))?;
            progress.ignored(flag, cause);
        }
        Ok(())
    }

    /// Whether release 0.1.0 had all of these options.
    fn were_released(&self) -> bool {
        matches!(self.recipe, Recipe::Auto | Recipe::Trained | Recipe::Paper)
            && self.client_from.is_none()
            && self.min_count == 1
            && !self.gives_class_weights()
    }

    /// Whether the table has a row for each token of a pretrained model, and no other.
    fn keeps_every_token(&self) -> bool {
        let has_tokenizer = match self.embeddings.clone().unwrap_or_default() {
            Embeddings::Hub(_) => true,
            Embeddings::Local(path) => path.is_dir(),
            Embeddings::Scratch => false,
        };
        has_tokenizer && (self.recipe != Recipe::Trained || self.groups_of_tokens() == (1, 0))
    }
}
