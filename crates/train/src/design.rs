//! Settles what the flags leave open about the network.

use hssm_core::model::{Queries, Steps};
use hssm_core::{Model, Plan, Schedule};
use hssm_features::Encoder;

use crate::error::refuse;
use crate::inputs::Inputs;
use crate::targets::Targets;
use crate::{Arch, BlockKind, Options, Recipe, Result};

const PAPER_DECAYS: [f64; 6] = [0.1, 0.25, 0.5, 0.75, 0.9, 0.98];
const MAX_VALUES: usize = Encoder::MAX_VALUES;
/// The ridge holds a square of the state.
const MAX_RIDGE_STATE: usize = 8192;
/// Full attention keeps a square of this many kernels for each example.
const MAX_ATTENTION_STEPS: usize = 1024;

/// The shape of a network and the length of its training.
#[derive(Clone, Debug)]
pub(crate) struct Design {
    pub arch: Arch,
    pub steps: Steps,
    /// The mean number of steps in the training data.
    pub typical_steps: usize,
    pub width: usize,
    pub layers: usize,
    pub dense: bool,
    /// Empty unless the architecture has public decays.
    pub decays: Vec<f64>,
    pub learn_decays: bool,
    /// The rows of the readout.
    pub outputs: usize,
    pub is_text: bool,
    pub epochs: Option<usize>,
    pub learning_rate: f32,
}

impl Design {
    pub fn new(options: &Options, inputs: &Inputs, targets: &Targets) -> Result<Self> {
        let paper = options.recipe == Recipe::Paper;
        let is_text = inputs.lookup.channels().is_none();
        let decays = match options.arch {
            _ if !options.decays.is_empty() => options.decays.clone(),
            Arch::MultiDecay => PAPER_DECAYS.into(),
            Arch::Hssm => vec![if paper { 0.9 } else { 0.98 }],
            _ => Vec::new(),
        };
        let lengths = || inputs.examples.iter().map(|example| example.steps);
        let design = Self {
            arch: options.arch,
            steps: inputs.lookup.layout().steps(),
            typical_steps: lengths().sum::<usize>().div_ceil(inputs.examples.len()).max(1),
            width: options.width.unwrap_or(if paper {
                128
            } else {
                targets.names.len().next_power_of_two().clamp(16, 128)
            }),
            layers: options.layers,
            dense: options.block.map_or(options.layers > 1, |block| block == BlockKind::Dense),
            decays,
            learn_decays: options.learn_decays || options.decays.is_empty(),
            outputs: targets.outputs(),
            is_text,
            epochs: options.epochs,
            learning_rate: options.learning_rate.unwrap_or(1.0),
        };
        let (longest, width) = (lengths().max().unwrap_or(0), design.width);
        refuse(
            longest * width > MAX_VALUES,
            format!(
                "{longest} steps of {width} features are more than {MAX_VALUES} values; give fewer --chunks or a smaller --width"
            ),
        )?;
        refuse(
            options.arch.is_attention() && longest > MAX_ATTENTION_STEPS,
            format!(
                "attention takes up to {MAX_ATTENTION_STEPS} steps, not {longest}; pool them with --chunks"
            ),
        )?;
        refuse(
            paper && design.state_width() > MAX_RIDGE_STATE,
            format!(
                "a ridge reads up to {MAX_RIDGE_STATE} values, not {}; give fewer --decays or a smaller --width",
                design.state_width()
            ),
        )?;
        Ok(design)
    }

    /// The number of values that the readout reads.
    pub fn state_width(&self) -> usize {
        self.width * self.decays.len().max(1)
    }

    /// Which steps ask, if it is attention.
    pub fn queries(&self) -> Option<Queries> {
        match self.arch {
            Arch::FinalAttention => Some(Queries::Final),
            Arch::FullAttention => Some(Queries::All),
            _ => None,
        }
    }

    /// Refuses a shape that no secure ring holds, given any model of that shape.
    pub fn check_depth(&self, untrained: &Model) -> Result<()> {
        if self.is_fused() {
            return Ok(());
        }
        match Plan::new(untrained, Schedule::Auto) {
            Err(error @ hssm_core::Error::TooDeep { .. }) => Err(error.into()),
            // Precision depends on the weights, which are still to be found.
            _ => Ok(()),
        }
    }

    /// Whether it runs on the fused kernel.
    pub fn is_fused(&self) -> bool {
        self.arch.has_decays() && self.layers == 1 && !self.dense
    }
}
