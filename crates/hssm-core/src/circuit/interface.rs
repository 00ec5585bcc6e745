//! All that the planner knows of a circuit.

use crate::contract::Form;
use crate::program::{Chain, Program, Recall, Value};
use crate::steps::Steps;

/// One way to compute one model.
pub(crate) trait Circuit: Sync {
    /// What follows from the model alone, before any parameters are sought.
    fn outline(&self) -> Outline;

    /// The same for a client that sends only so many last steps, whatever this model remembers.
    fn outline_within(&self, _horizon: Option<usize>) -> Outline {
        self.outline()
    }

    /// One program from inputs to scores or, for a stepwise circuit, one for each stretch between the
    /// decaying states: the last reads the scores out, and each other ends in a block's write.
    fn programs(&self, setting: Setting) -> Vec<Program>;

    /// The state of a packed stream, whose programs are those for a single token, for a run and for
    /// a readout. `write` is what the first two give.
    fn recall(&self, _setting: Setting, _write: Value) -> Option<Recall> {
        None
    }

    /// For a packed circuit, the ways in which it can fill so many slots, widest first.
    fn grids(&self, _slots: usize) -> Vec<Grid> {
        Vec::new()
    }
}

/// What a circuit takes and gives, and how to find its parameters.
#[derive(Clone, Debug)]
pub(crate) struct Outline {
    pub form: Form,
    pub steps: Steps,
    /// It reads only this many last steps of a longer input.
    pub horizon: Option<usize>,
    /// More lanes than this would lie idle.
    pub lanes: usize,
    /// Whether each feature fills a run of lanes, and all scores lie in the lanes of one ciphertext.
    pub spread: bool,
    pub sizing: Sizing,
}

impl Outline {
    /// Of a circuit that has a ciphertext for each step, and a prime for each level.
    pub(super) fn levelled(form: Form, steps: Steps, lanes: usize) -> Self {
        let steps = if form == Form::Stepwise { Steps::Any } else { steps };
        Self { form, steps, horizon: None, lanes, spread: false, sizing: Sizing::Levels }
    }

    /// Whether its programs can be written for each of these lane counts.
    pub(crate) fn takes_lanes(&self, layouts: &[usize]) -> bool {
        let widest = self.lanes.next_power_of_two();
        if self.spread { layouts == [widest] } else { layouts.iter().all(|&lanes| lanes <= widest) }
    }

    /// The most steps that one run of its programs takes, unless it is packed.
    pub(crate) fn longest(&self) -> usize {
        self.steps.fixed().or(self.horizon).unwrap_or(1)
    }
}

/// How a circuit spends the modulus.
#[derive(Clone, Debug)]
pub(crate) enum Sizing {
    /// On one polynomial of this degree of each input, with no key.
    OnePass { degree: usize, truncation_error: f64 },
    /// A prime on each level, large enough to prove the error.
    Levels,
    /// A prime of a fixed size on each level. The worst case lies so far from any real input that no
    /// primes bound its error usefully, so only the range is proved.
    RangeOnly,
    /// As few primes as hold what each stretch between two products owes.
    Packed(Needs),
}

/// What a packed circuit asks of its parameters.
#[derive(Clone, Debug)]
pub(crate) struct Needs {
    /// What is rescaled away before each product, in the order of the circuit.
    pub debts: Vec<Debt>,
    /// No score has a larger magnitude, on any input in [-1, 1].
    pub range: f64,
    /// The same, for inputs of at most `Packing::SHORT` steps.
    pub short_range: f64,
    /// The most steps of an input.
    pub longest: usize,
    /// The steps after which most of an input is forgotten.
    pub memory: usize,
    /// The steps after which all of it is.
    pub horizon: usize,
    /// The earlier steps whose ciphertexts a run still reads.
    pub recall: usize,
    /// For attention, how many of the last steps ask a query.
    pub queries: Option<usize>,
    /// Whether the last product is the scores, one in each lane, and meets no readout.
    pub ends_in_product: bool,
}

/// The factors by which a value's scale has grown since it was last at rest.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Debt {
    /// Whether it began with a product of two ciphertexts.
    pub product: bool,
    /// The products with weights.
    pub weights: u32,
}

/// The lanes of an example in a ciphertext, and the steps in each.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Grid {
    pub lanes: usize,
    pub span: usize,
}

/// All that a circuit's programs depend on, beside the model.
#[derive(Clone, Copy)]
pub(crate) struct Setting<'a> {
    pub chain: Chain<'a>,
    pub input_scale: f64,
    pub lanes: usize,
    /// Stepwise circuits take one step whatever this says.
    pub steps: usize,
    /// Only packed circuits read this and what follows.
    pub span: usize,
    pub slots: usize,
    pub weight_scale: f64,
    /// The largest score at this length.
    pub range: f64,
}

impl Setting<'_> {
    /// On no primes: such programs show only the depth and the operations.
    pub(crate) fn dry_run(outline: &Outline) -> Self {
        let (chain, lanes) = (Chain { primes: &[], scale: 1.0 }, outline.lanes.next_power_of_two());
        let steps = outline.longest();
        Self {
            chain,
            input_scale: 1.0,
            lanes,
            steps,
            span: 1,
            slots: lanes,
            weight_scale: 1.0,
            range: 1.0,
        }
    }

    pub(super) fn fresh(self) -> Value {
        Value { id: 0, scale: self.input_scale, dropped: 0, pending: 0, parts: 2 }
    }
}
