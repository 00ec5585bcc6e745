//! The half of a plan that a client sees: `client/plan.json`.

use std::collections::BTreeSet;
use std::path::Path;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{Form, Plan, Schedule};
use crate::backend::Cipher;
use crate::model::{Steps, class_scores};
use crate::{Error, Fingerprint, Model, Parameters, Result, Sequence, files};

const VERSION: u32 = 1;
const MAX_BYTES: u64 = 1 << 20;
const MAX_ROTATIONS: usize = 256;
/// The limit on a width, and on the scores of a model.
const MAX_WIDTH: usize = 1 << 16;
const MAX_STEPS: usize = 1 << 24;

/// The evaluation keys that a circuit needs.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct KeyList {
    /// Whether products are relinearised.
    pub relinearization: bool,
    /// The rotations, in slots.
    pub rotations: BTreeSet<usize>,
}

impl KeyList {
    /// Each key by its rotation, with 0 for relinearisation.
    pub fn indices(&self) -> Vec<usize> {
        self.relinearization
            .then_some(0)
            .into_iter()
            .chain(self.rotations.iter().copied())
            .collect()
    }
}

/// How the examples of a request lie in ciphertexts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[non_exhaustive]
pub struct Shape {
    /// The examples in all batches.
    pub examples: usize,
    /// The values of one example that share a ciphertext.
    pub lanes: usize,
    /// The steps of every example; shorter ones start with zero steps.
    pub steps: usize,
}

/// What client and server agree on for one schedule. It holds none of the model's weights.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Contract {
    /// The model that it is for.
    pub model: Fingerprint,
    /// The schedule that was asked for.
    pub schedule: Schedule,
    /// The circuit that it came to.
    pub form: Form,
    /// The ring and primes.
    pub parameters: Parameters,
    /// The scale at which features are encrypted.
    pub input_scale: f64,
    /// The keys that serve every batch size.
    pub keys: KeyList,
    /// The rescales from input to score.
    pub depth: usize,
    /// No score has a larger magnitude.
    pub range: f64,
    /// Ten deviations of a score's noise on the worst input, plus the truncation error.
    pub error_bound: f64,
    /// The same under public-key encryption.
    pub public_error_bound: f64,
    /// The most that forgetting old steps can change a score.
    pub truncation_error: f64,
    pub(crate) scale: f64,
    pub(crate) width: usize,
    pub(crate) outputs: usize,
    pub(crate) steps: Steps,
    /// A folded circuit reads only this many last steps of a longer input.
    pub(crate) horizon: Option<usize>,
    /// The accumulators that a stepwise circuit keeps of each track.
    pub(crate) history: usize,
    /// The lane counts on offer, widest first.
    pub(crate) layouts: Vec<usize>,
    /// Whether it is for a language model, whose logits lie in the lanes of one ciphertext.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) language: bool,
}

impl Contract {
    /// The cheapest layout for these inputs, which it checks against the model.
    pub fn shape(&self, sequences: &[Sequence]) -> Result<Shape> {
        for (index, sequence) in sequences.iter().enumerate() {
            self.steps.check(self.width, sequence).map_err(|error| match error {
                Error::Input(cause) if sequences.len() > 1 => {
                    Error::Input(format!("example {}: {cause}", index + 1))
                }
                other => other,
            })?;
        }
        // Padding would put zero steps into the middle of a stream.
        let padded =
            |sequence: &Sequence| sequence.is_empty() || sequence.len() != sequences[0].len();
        if (self.schedule == Schedule::Stream || self.language) && sequences.iter().any(padded) {
            return Err(Error::Input(
                "streams that share a state must each take the same number of steps, at least one"
                    .into(),
            ));
        }
        self.shape_for(sequences.len(), sequences.iter().map(Sequence::len).max().unwrap_or(0))
    }

    /// The cheapest layout for this many examples, the longest having `longest` steps.
    pub fn shape_for(&self, examples: usize, longest: usize) -> Result<Shape> {
        let steps = match (self.steps, self.horizon) {
            (Steps::Fixed(steps), _) => steps,
            // Rounding up lets a server reuse its encoded weights.
            (_, Some(horizon)) => {
                longest.next_multiple_of((longest.next_power_of_two() / 8).max(1)).clamp(1, horizon)
            }
            _ => longest.max(1),
        };
        let shapes = self.layouts.iter().map(|&lanes| Shape { examples, lanes, steps });
        // A stream has one state, so its examples must share one batch.
        let fitting =
            shapes.filter(|&shape| self.schedule != Schedule::Stream || self.batches(shape) <= 1);
        let shape =
            fitting.min_by(|a, b| self.work(*a).total_cmp(&self.work(*b))).ok_or_else(|| {
                let most = self.capacity(self.layouts[self.layouts.len() - 1]);
                Error::Input(format!("{examples} streams don't fit one state, which holds {most}"))
            })?;
        self.check_shape(shape).map(|()| shape)
    }

    /// The examples in one batch.
    pub fn capacity(&self, lanes: usize) -> usize {
        if self.schedule == Schedule::Paper { 1 } else { self.parameters.slots() / lanes }
    }

    /// The number of batches.
    pub fn batches(&self, shape: Shape) -> usize {
        shape.examples.div_ceil(self.capacity(shape.lanes))
    }

    /// The input ciphertexts of one batch.
    pub fn inputs(&self, shape: Shape) -> usize {
        if self.language && self.form != Form::Stepwise {
            return 2;
        }
        (shape.steps * self.stride(shape.lanes)).div_ceil(shape.lanes)
    }

    /// The ciphertexts that answer one batch.
    pub fn outputs(&self) -> usize {
        if self.language { 1 } else { self.outputs }
    }

    /// The features in a step.
    pub fn width(&self) -> usize {
        self.width
    }

    /// The values of input ciphertext `index` of a batch, as [`crate::backend::Cipher::encrypt`] takes them.
    pub fn pack(&self, shape: Shape, batch: &[Sequence], index: usize) -> Vec<f64> {
        let mut values = Vec::with_capacity(shape.lanes * batch.len());
        for lane in 0..shape.lanes {
            let (step, feature) = self.place(shape, index, lane);
            values.extend(batch.iter().map(|sequence| {
                let own = (step + sequence.len())
                    .checked_sub(shape.steps)
                    .filter(|_| feature < self.width);
                own.and_then(|own| sequence.values().get(own * self.width + feature))
                    .map_or(0.0, |&x| f64::from(x))
            }));
        }
        values
    }

    /// The scores of the first `examples` of a batch of `lanes` lanes, from its outputs at `scale`.
    pub fn decrypt<C: Cipher<Ciphertext: Sync>>(
        &self,
        cipher: &C,
        outputs: &[C::Ciphertext],
        (lanes, scale): (usize, f64),
        examples: usize,
    ) -> Result<Vec<Vec<f64>>> {
        let summed = if self.language { 1 } else { lanes };
        let decrypted = outputs.par_iter().map(|output| cipher.decrypt(output, summed, scale));
        let outputs: Vec<Vec<f64>> = decrypted.collect::<Result<_>>()?;
        let scores = |at: usize| match &outputs[..] {
            [slots] if self.language => slots[at..]
                .iter()
                .step_by(slots.len() / lanes)
                .take(self.outputs)
                .copied()
                .collect(),
            _ => class_scores(outputs.iter().map(|output| output[at]).collect()),
        };
        Ok((0..examples).map(scores).collect())
    }

    /// The step and feature in a lane of input `index`. A feature past the width stands for zero.
    fn place(&self, shape: Shape, index: usize, lane: usize) -> (usize, usize) {
        if !self.language {
            let (at, stride) = (index * shape.lanes + lane, self.stride(shape.lanes));
            return (at / stride, at % stride);
        }
        let run = shape.lanes / self.width;
        let age = if index == 0 { lane % run } else { 0 };
        match shape.steps.checked_sub(age + 1) {
            _ if self.form == Form::Stepwise => (index, lane / run),
            Some(step) => (step, lane / run),
            None => (0, self.width),
        }
    }

    pub(crate) fn check_shape(&self, shape: Shape) -> Result<()> {
        let Shape { examples, lanes, steps } = shape;
        let allowed = match self.steps {
            Steps::Fixed(fixed) => fixed..=fixed,
            _ => 1..=self.horizon.unwrap_or(MAX_STEPS),
        };
        if examples == 0 {
            Err(Error::Input("there is no example".into()))
        } else if !allowed.contains(&steps) {
            Err(Error::Input(format!(
                "{steps} steps, where the plan takes {} to {}",
                allowed.start(),
                allowed.end()
            )))
        } else if !self.layouts.contains(&lanes) {
            Err(Error::Input(format!("{lanes} lanes, where the plan offers {:?}", self.layouts)))
        } else {
            Ok(())
        }
    }

    /// The lanes from one step to the next: only the folded circuit lays steps end to end.
    fn stride(&self, lanes: usize) -> usize {
        if self.form == Form::Folded { self.width } else { self.width.next_multiple_of(lanes) }
    }

    /// A guess at the time, in encryptions of one ciphertext. With one lane no weight needs encoding
    /// and nothing rotates, but few examples leave most slots empty.
    fn work(&self, shape: Shape) -> f64 {
        let [batches, inputs, outputs] =
            [self.batches(shape), self.inputs(shape), self.outputs].map(|n| n as f64);
        if self.form == Form::Folded {
            batches * (inputs + 4.0 * outputs)
                + if shape.lanes > 1 { inputs * outputs } else { 0.0 }
        } else {
            batches * (1.0 + f64::from(shape.lanes.ilog2()) / 2.0) / shape.lanes as f64
        }
    }

    /// Holds a contract from elsewhere to sizes that a client can work with.
    fn check(&self) -> Result<()> {
        let slots = self.parameters.slots();
        let steps =
            if let Steps::Fixed(steps) = self.steps { steps } else { self.horizon.unwrap_or(1) };
        let bounds = [self.error_bound, self.public_error_bound, self.truncation_error];
        let lanes =
            if self.language { self.width.max(self.outputs)..=slots } else { 1..=slots / 8 };
        let rules = [
            ("schedule", self.schedule != Schedule::Paper),
            (
                "scale",
                [self.scale, self.input_scale]
                    .iter()
                    .all(|scale| (1.0..=2f64.powi(60)).contains(scale)),
            ),
            (
                "width",
                (1..=MAX_WIDTH).contains(&self.width) && (1..=MAX_WIDTH).contains(&self.outputs),
            ),
            ("steps", (1..=MAX_STEPS).contains(&steps) && (2..=16).contains(&self.history)),
            (
                "layouts",
                !self.layouts.is_empty()
                    && self.layouts.iter().all(|&l| l.is_power_of_two() && lanes.contains(&l)),
            ),
            (
                "keys",
                self.keys.rotations.len() <= MAX_ROTATIONS
                    && self.keys.rotations.iter().all(|r| (1..slots).contains(r)),
            ),
            ("digits", self.parameters.digits() > 0 || self.keys.indices().is_empty()),
            ("error bound", bounds.iter().all(|&bound| bound >= 0.0)),
        ];
        match rules.iter().find(|(_, holds)| !holds) {
            Some((field, _)) => {
                Err(Error::Damaged { what: "plan", cause: format!("invalid {field}") })
            }
            None => Ok(()),
        }
    }
}

/// A model's contract for each schedule that it can run on.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Contracts {
    version: u32,
    plans: Vec<Contract>,
}

impl Contracts {
    /// The file's name in a model's `client` folder.
    pub const FILE: &str = "plan.json";

    /// Plans every schedule. Only [`Schedule::Auto`] has to succeed.
    pub fn new(model: &Model) -> Result<Self> {
        let mut plans = vec![Plan::new(model, Schedule::Auto)?.contract];
        for schedule in [Schedule::Levelled, Schedule::Stream] {
            let same = super::search::draft(model, schedule)
                .is_ok_and(|draft| draft.form == plans[0].form);
            let contract = if same {
                Ok(plans[0].clone())
            } else {
                Plan::new(model, schedule).map(|plan| plan.contract)
            };
            plans.extend(contract.map(|contract| Contract { schedule, ..contract }));
        }
        Ok(Self { version: VERSION, plans })
    }

    /// Reads the file in a `client` folder.
    pub fn load(folder: &Path) -> Result<Self> {
        let path = folder.join(Self::FILE);
        Self::from_bytes(&files::read(&path, MAX_BYTES)?).map_err(|error| error.in_file(path))
    }

    /// Reads the file's content, and refuses any parameters below 128-bit security.
    pub fn from_bytes(json: &[u8]) -> Result<Self> {
        let contracts: Self = files::parse_versioned("plan", VERSION, json)?;
        contracts.plans.iter().try_for_each(Contract::check)?;
        contracts.get(Schedule::Auto)?;
        Ok(contracts)
    }

    /// The file's content.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        serde_json::to_vec_pretty(self)
            .map_err(|cause| Error::Damaged { what: "plan", cause: cause.to_string() })
    }

    /// The contract of one schedule.
    pub fn get(&self, schedule: Schedule) -> Result<&Contract> {
        Self::find(&self.plans, schedule)
    }

    /// All of them; one is for [`Schedule::Auto`].
    pub fn all(&self) -> &[Contract] {
        &self.plans
    }

    /// The contract of one schedule, among any.
    pub fn find(contracts: &[Contract], schedule: Schedule) -> Result<&Contract> {
        let missing = || {
            Error::Unsupported(format!(
                "this model has no {schedule} plan; `infer plan` can say why"
            ))
        };
        contracts.iter().find(|contract| contract.schedule == schedule).ok_or_else(missing)
    }
}
