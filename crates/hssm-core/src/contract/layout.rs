//! The choice of a layout for some inputs.

use super::packing::{Layout, Packing};
use super::schedule::{Form, Schedule};
use super::shape::Shape;
use super::terms::Contract;
use super::tiling::Tiling;
use crate::steps::Steps;
use crate::{Error, Result, Sequence};

/// The most bytes of ciphertexts that a packed batch may keep alive on the server.
const MAX_MEMORY: f64 = (2u64 << 30) as f64;
/// A folded circuit has this many lengths between two powers of two, so that a server can reuse
/// its encoded weights.
const LENGTHS_IN_OCTAVE: usize = 4;
/// The time to rescale, send and decrypt one output, in encryptions.
const OUTPUT_WORK: f64 = 4.0;

#[doc(hidden)]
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
        if (self.schedule.is_stream() || self.spread) && sequences.iter().any(padded) {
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
            (_, Some(horizon)) => {
                let unit = (longest.next_power_of_two() / (2 * LENGTHS_IN_OCTAVE)).max(1);
                longest.next_multiple_of(unit).clamp(1, horizon)
            }
            _ => longest.max(1),
        };
        self.check_counts(examples, steps)?;
        if let Some(tiling) = self.tiled(Shape { examples, lanes: 1, steps, span: 1 }) {
            let cheapest = tiling.offers().into_iter().min_by(|a, b| a.work().total_cmp(&b.work()));
            return cheapest
                .map(|offer| offer.shape)
                .ok_or_else(|| crowded(examples, tiling.capacity()));
        }
        match &self.packing {
            Some(packing) => self.packed_shape(packing, examples, steps),
            None => self.unpacked_shape(examples, steps),
        }
    }

    /// The shape of a stream's readout after so many steps, from that of one `step`.
    ///
    /// That of a packed stream counts them, round the length of the longest request. So a client can
    /// tell that no step was lost or taken twice.
    pub fn readout_shape(&self, step: Shape, steps: u64) -> Shape {
        if self.schedule != Schedule::PackedStream {
            return step;
        }
        Shape { steps: (steps.saturating_sub(1) % self.most_steps() as u64) as usize + 1, ..step }
    }

    /// The most steps that a server takes in one call to a stream.
    pub fn steps_in_push(&self) -> usize {
        if self.schedule == Schedule::PackedStream { self.most_steps() } else { 1 }
    }

    /// The examples in one batch, if each has so many [`Shape::rows`] in the slots.
    pub fn capacity(&self, rows: usize) -> usize {
        self.schedule.capacity(&self.parameters, rows)
    }

    /// No layout has more examples in a batch.
    pub fn largest_batch(&self) -> usize {
        if self.lifting.is_some() { self.parameters.ring() } else { self.capacity(1) }
    }

    /// The number of batches.
    pub fn batches(&self, shape: Shape) -> usize {
        match self.tiled(shape) {
            Some(tiling) => tiling.batches(),
            None => shape.examples.div_ceil(self.capacity(shape.rows())),
        }
    }

    /// A guess at the server's work on a request of this shape, in transforms of one limb. Only a
    /// packed plan has one.
    pub fn packed_work(&self, shape: Shape) -> Option<f64> {
        let layout = self.packing.as_ref()?.layouts.iter().find(|each| each.is_that_of(shape))?;
        Some(self.batches(shape) as f64 * layout.work(shape.runs()))
    }

    /// How a shape fills coefficients, if the plan is lifted.
    pub(crate) fn tiled(&self, shape: Shape) -> Option<Tiling<'_>> {
        let Self { parameters, width, outputs, schedule, .. } = self;
        let (width, outputs, is_stream) = (*width, *outputs, schedule.is_stream());
        Some(Tiling { lifting: self.lifting?, parameters, width, outputs, is_stream, shape })
    }

    /// As [`Self::tiled`], for work that only a lifted plan has.
    pub(crate) fn tiling(&self, shape: Shape) -> Result<Tiling<'_>> {
        let other = || Error::Unsupported(format!("the {} schedule is not lifted", self.schedule));
        self.tiled(shape).ok_or_else(other)
    }

    /// Checks a shape from elsewhere.
    pub(crate) fn check_shape(&self, shape: Shape) -> Result<()> {
        let Shape { examples, lanes, steps, span } = shape;
        self.check_counts(examples, steps)?;
        if let Some(tiling) = self.tiled(shape) {
            let is_offered = tiling.offers().iter().any(|offer| offer.shape == shape);
            let unknown = || format!("the plan has no layout of {lanes} lanes by {span} outputs");
            return if is_offered { Ok(()) } else { Err(Error::Input(unknown())) };
        }
        let Some(packing) = &self.packing else {
            let offered = &self.layouts;
            let unknown =
                || Error::Input(format!("{lanes} lanes, where the plan offers {offered:?}"));
            return if span == 1 && offered.contains(&lanes) { Ok(()) } else { Err(unknown()) };
        };

        match packing.layouts.iter().find(|layout| layout.is_that_of(shape)) {
            None => Err(Error::Input(format!(
                "the plan has no layout of {lanes} lanes by {span} steps"
            ))),
            Some(layout) if !layout.fits(shape) => Err(too_long(steps)),
            Some(_) if self.whole_runs(steps, span) != steps => {
                Err(Error::Input(format!("{steps} steps are no whole runs of {span}")))
            }
            Some(_) => Ok(()),
        }
    }

    fn check_counts(&self, examples: usize, steps: usize) -> Result<()> {
        let (least, most) = (self.steps.fixed().unwrap_or(1), self.most_steps());
        let allowed = format!("{steps} steps, where the plan takes {least} to {most}");
        if examples == 0 {
            Err(Error::Input("there is no example".into()))
        } else if steps > most && self.steps == Steps::Any && !self.schedule.is_stream() {
            Err(Error::Input(format!("it is too long: {allowed}; a stream takes any number")))
        } else if !(least..=most).contains(&steps) {
            Err(Error::Input(allowed))
        } else {
            Ok(())
        }
    }

    fn packed_shape(&self, packing: &Packing, examples: usize, steps: usize) -> Result<Shape> {
        let offer = |layout: &Layout| {
            let Layout { lanes, span, .. } = *layout;
            let shape = Shape { examples, lanes, steps: self.whole_runs(steps, span), span };
            layout.fits(shape).then_some((shape, self.packed_work(shape)?))
        };
        let cheapest = packing.layouts.iter().filter_map(offer).min_by(|a, b| a.1.total_cmp(&b.1));
        let (shape, _) = cheapest.ok_or_else(|| too_long(steps))?;
        if self.schedule.is_stream() && self.batches(shape) > 1 {
            return Err(crowded(examples, self.capacity(shape.rows())));
        }
        Ok(shape)
    }

    /// An input of any length fills its first run with zero steps, so all lengths share their weights.
    /// A stream takes its steps as they are.
    fn whole_runs(&self, steps: usize, span: usize) -> usize {
        let span = if self.schedule.is_stream() { 1 } else { span };
        self.steps.fixed().unwrap_or(steps.next_multiple_of(span))
    }

    fn unpacked_shape(&self, examples: usize, steps: usize) -> Result<Shape> {
        let shapes = self.layouts.iter().map(|&lanes| Shape { examples, lanes, steps, span: 1 });

        // A stream has one state, so its examples must share one batch.
        let fitting =
            shapes.filter(|&shape| self.schedule != Schedule::Stream || self.batches(shape) <= 1);
        fitting
            .min_by(|a, b| self.work(*a).total_cmp(&self.work(*b)))
            .ok_or_else(|| crowded(examples, self.capacity(self.layouts[self.layouts.len() - 1])))
    }

    /// A guess at the time, in encryptions of one ciphertext. With one lane no weight needs encoding
    /// and nothing rotates, but few examples leave most slots empty.
    fn work(&self, shape: Shape) -> f64 {
        let [batches, inputs, outputs] =
            [self.batches(shape), self.inputs(shape), self.outputs].map(|n| n as f64);
        if self.form == Form::Folded {
            let encoding = if shape.lanes > 1 { inputs * outputs } else { 0.0 };
            batches * (inputs + OUTPUT_WORK * outputs) + encoding
        } else {
            batches * (1.0 + f64::from(shape.lanes.ilog2()) / 2.0) / shape.lanes as f64
        }
    }
}

impl Layout {
    fn is_that_of(&self, shape: Shape) -> bool {
        (self.lanes, self.span) == (shape.lanes, shape.span)
    }

    /// Whether a server has room for a batch.
    pub(crate) fn fits(&self, shape: Shape) -> bool {
        self.memory(shape.runs()) <= MAX_MEMORY
    }
}

fn crowded(streams: usize, most: usize) -> Error {
    Error::Input(format!("{streams} streams don't fit one state, which holds {most}"))
}

fn too_long(steps: usize) -> Error {
    Error::Input(format!(
        "it is too long: {steps} steps would take over {} GiB on the server; a stream takes any number",
        MAX_MEMORY as u64 >> 30
    ))
}
