//! A stream on the lifted schedule.
//!
//! For each decay `a`, the state is `Σ a^age · values`, held as in `program/tracks.rs`: a step is
//! multiplied once, by `a^-phase`, and added to the accumulator of its block of time. Only a readout
//! meets the model's weights, so a step is a few products with scalars, however many classes there are.

use std::collections::VecDeque;
use std::time::Instant;

use hssm_ckks::linear::{Clipped, Format, MAX_ROUNDED_BITS};
use hssm_ckks::{Context, SecretKey};
use rayon::prelude::*;

use super::product::{damaged, encode, filter, finish};
use crate::circuit::{Lifted, Track};
use crate::contract::{Contract, Shape, Tiling};
use crate::model::{Model, Recurrence};
use crate::program::block_length;
use crate::wire::{Accumulators, Header, Request, Rounded};
use crate::{Error, Result};

/// The most bytes that a state may take in memory.
const MAX_MEMORY: usize = 1 << 30;

/// The encrypted state of one or more streams, with the weights that read it.
pub struct Stream {
    context: Context,
    contract: Contract,
    circuit: Lifted,
    tracks: Vec<Track>,
    /// That of one step.
    shape: Shape,
    steps: u64,
    /// For each track, its accumulators, the newest first. Each has the rows of one step.
    state: Vec<VecDeque<Vec<Clipped>>>,
}

/// The steps of a request, which a stream can no longer refuse.
pub struct CheckedSteps(Checked);

enum Checked {
    /// Any bytes are a seed and a body, so these need no unpacking until their step is taken.
    Seeded(Shape, Vec<u8>),
    /// The rows of each step.
    Whole(Vec<Vec<Clipped>>),
}

impl Stream {
    /// The state before the first step, for steps of this shape. The model and the contract are
    /// those of a plan.
    pub fn open(
        model: &Model,
        contract: &Contract,
        context: &Context,
        shape: Shape,
    ) -> Result<Self> {
        let (circuit, contract) = (Lifted::of(model, contract)?, contract.clone());
        contract.check_shape(shape)?;
        let (tracks, shape) = (circuit.tracks()?, Shape { steps: 1, ..shape });
        let state = vec![VecDeque::new(); tracks.len()];
        let stream =
            Self { context: context.clone(), contract, circuit, tracks, shape, steps: 0, state };

        let (bytes, limit) = (stream.memory() as u64, MAX_MEMORY as u64);
        if bytes > limit {
            let what = format!("one state for {} streams", shape.examples);
            return Err(Error::TooLarge { what, bytes, limit });
        }
        Ok(stream)
    }

    /// Goes on from what [`Self::to_bytes`] gave under this header.
    pub fn resume(
        model: &Model,
        contract: &Contract,
        context: &Context,
        header: &Header,
        bytes: &[u8],
    ) -> Result<Self> {
        let Accumulators { shape, steps, rows } =
            Accumulators::from_bytes(bytes, header, contract)?;
        let mut stream = Self { steps, ..Self::open(model, contract, context, shape)? };
        let (format, in_step) = stream.rows()?;
        let size = format.size(context.parameters());
        let counts =
            Vec::from_iter(stream.tracks.iter().map(|track| track.held(contract.history, steps)));
        if rows.len() != counts.iter().sum::<usize>() * in_step * size {
            let cause = "its accumulators don't suit the model".into();
            return Err(Error::Damaged { what: "stream state", cause });
        }

        let read = |row| Clipped::read(context, format, row).map_err(damaged("stream state"));
        let mut stored =
            rows.chunks(in_step * size).map(|rows| rows.chunks(size).map(read).collect());
        for (accumulators, count) in stream.state.iter_mut().zip(counts) {
            *accumulators = stored.by_ref().take(count).collect::<Result<_>>()?;
        }
        Ok(stream)
    }

    /// The bytes of its state.
    pub fn to_bytes(&self, header: &Header) -> Result<Vec<u8>> {
        let ((format, _), mut rows) = (self.rows()?, Vec::new());
        for row in self.state.iter().flatten().flatten() {
            let start = rows.len();
            rows.resize(start + format.size(self.context.parameters()), 0);
            row.write(&self.context, format.body_bytes, &mut rows[start..])?;
        }
        Accumulators { shape: self.shape, steps: self.steps, rows: &rows }
            .to_bytes(&header.of_model(&self.contract))
    }

    /// The shape of one step.
    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// The steps taken so far.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// The most bytes that its state will take.
    pub fn memory(&self) -> usize {
        let (parameters, contract) = (self.context.parameters(), &self.contract);
        let row = parameters.ring() * (size_of_val(parameters.primes()) + size_of::<u128>());
        contract.inputs(self.shape).saturating_mul(row * self.tracks.len() * contract.history)
    }

    /// Checks all that [`Request::open`] has left of a request for as many streams.
    pub fn check(&self, request: &Request) -> Result<CheckedSteps> {
        let (shape, inputs) = (request.shape, request.verified_inputs()?);
        if !request.public_key {
            return Ok(CheckedSteps(Checked::Seeded(shape, inputs.to_vec())));
        }
        let steps = (0..shape.steps).map(|step| self.read_step(true, inputs, step));
        Ok(CheckedSteps(Checked::Whole(steps.collect::<Result<_>>()?)))
    }

    /// Takes the steps.
    pub fn advance(&mut self, CheckedSteps(steps): &CheckedSteps) -> Result<()> {
        match steps {
            Checked::Whole(steps) => steps.iter().try_for_each(|rows| self.take(rows)),
            Checked::Seeded(shape, inputs) => (0..shape.steps)
                .try_for_each(|step| self.take(&self.read_step(false, inputs, step)?)),
        }
    }

    /// The reply to a request that is all the steps there will be, or `None` if the deadline passes first.
    pub fn answer(
        mut self,
        request: &Request,
        header: &Header,
        deadline: Option<Instant>,
    ) -> Result<Option<Vec<u8>>> {
        let inputs = request.verified_inputs()?;
        for step in 0..request.shape.steps {
            if deadline.is_some_and(|deadline| Instant::now() > deadline) {
                return Ok(None);
            }
            self.take(&self.read_step(request.public_key, inputs, step)?)?;
        }
        self.read_out(header).map(Some)
    }

    /// The bytes of a reply under `header`, with the scores after the steps so far.
    pub fn read_out(&self, header: &Header) -> Result<Vec<u8>> {
        if self.steps == 0 {
            return Err(Error::Input("the stream has had no step yet".into()));
        }
        let tiling = self.tiling()?;
        Rounded::check_size(&tiling)?;
        let outputs =
            (0..tiling.outputs).into_par_iter().map(|output| self.read_output(&tiling, output));
        let outputs: Vec<Vec<u8>> = outputs.collect::<Result<_>>()?;
        let products = outputs.iter().map(Vec::as_slice).collect();
        Rounded { tiling, public_key: true, products }.to_bytes(&header.of_model(&self.contract))
    }

    /// Sets a plaintext state to the decrypted state of the first stream, so that a resumed stream can be checked.
    pub fn reveal(&self, secret: &SecretKey, exact: &mut Recurrence) -> Result<()> {
        let (context, tiling) = (&self.context, self.tiling()?);
        let (kept, scale) = (tiling.format(0, true).kept, self.contract.scale);
        let mut sums = Vec::new();
        for (track, accumulators) in self.tracks.iter().zip(&self.state) {
            // No sum exceeds `1 / (1 - a)`, so in this unit it fills at most half of the modulus.
            let unit = 4.0 / (1.0 - track.decay);
            let (factor, mut values) = (scale * self.contract.score_span() / unit, Vec::new());
            for row in 0..tiling.rows() {
                let mut sum = Clipped::zero(context, kept);
                for (block, rows) in accumulators.iter().enumerate() {
                    sum.add_scaled(
                        context,
                        (factor * self.shrunk(track.decay, block)).round() as i64,
                        &rows[row],
                    )?;
                }
                let bytes = sum.write_rounded(context, MAX_ROUNDED_BITS)?;
                let shares =
                    secret.decrypt_rounded(&bytes, MAX_ROUNDED_BITS, &Vec::from_iter(0..kept))?;
                values.extend(shares[..self.shape.lanes].iter().map(|share| share * unit));
            }
            sums.push(values);
        }

        exact.states[0] = self.circuit.state(|decay, value| {
            let track = self.tracks.partition_point(|track| track.decay < decay);
            value.map_or_else(|| self.powers(decay), |value| sums[track][value])
        });
        Ok(())
    }

    /// Adds the rows of one step to the newest accumulator of each track.
    fn take(&mut self, rows: &[Clipped]) -> Result<()> {
        let ((format, in_step), write_scale) = (self.rows()?, self.tiling()?.lifting.write_scale);
        for (track, accumulators) in self.tracks.iter().zip(&mut self.state) {
            let phase = self.steps % block_length(track.decay);
            if phase == 0 {
                accumulators.push_front(vec![Clipped::zero(&self.context, format.kept); in_step]);
                accumulators.truncate(track.held(self.contract.history, self.steps + 1));
            }

            let factor = (write_scale / track.decay.powi(phase as i32)).round() as i64;
            for (sum, row) in accumulators[0].iter_mut().zip(rows) {
                sum.add_scaled(&self.context, factor, row)?;
            }
        }
        self.steps += 1;
        Ok(())
    }

    /// The rounded product of one output.
    fn read_output(&self, tiling: &Tiling, output: usize) -> Result<Vec<u8>> {
        let (context, places) = (&self.context, tiling.scores(0, output));
        let (mut sum, mut constant) =
            (Clipped::zero(context, places.len()), self.circuit.bias[output]);
        for (Track { decay, outputs }, accumulators) in self.tracks.iter().zip(&self.state) {
            constant += outputs[output].constant * self.powers(*decay);
            for (block, rows) in accumulators.iter().enumerate() {
                let scale = self.contract.scale * self.shrunk(*decay, block);
                let weights = [encode(&outputs[output].weights, scale).collect()];
                let filters = (0..rows.len()).map(|row| filter(context, tiling, &weights, row));
                let filters = filters.collect::<Result<Vec<_>>>()?;
                sum.add_filtered(context, &Vec::from_iter(rows.iter().zip(&filters)), &places)?;
            }
        }
        finish(context, &self.contract, tiling, sum, &[constant])
    }

    /// The rows of one step of a request's inputs.
    fn read_step(&self, public_key: bool, inputs: &[u8], step: usize) -> Result<Vec<Clipped>> {
        let tiling = self.tiling()?;
        let format = tiling.format(0, public_key);
        let rows = inputs.chunks(format.size(tiling.parameters)).skip(step * tiling.rows());
        let read = |row| Clipped::read(&self.context, format, row).map_err(damaged("request"));
        rows.take(tiling.rows()).map(read).collect()
    }

    fn tiling(&self) -> Result<Tiling<'_>> {
        self.contract.tiling(self.shape)
    }

    /// The format of the rows of an accumulator, and their number.
    fn rows(&self) -> Result<(Format, usize)> {
        self.tiling().map(|tiling| (tiling.format(0, true), tiling.rows()))
    }

    /// `a^age` for the first step of a block of time, counted from the newest.
    fn shrunk(&self, decay: f64, block: usize) -> f64 {
        let length = block_length(decay);
        decay.powi(((self.steps - 1) % length + block as u64 * length) as i32)
    }

    /// `Σ a^age` over all steps.
    fn powers(&self, decay: f64) -> f64 {
        (1.0 - decay.powf(self.steps as f64)) / (1.0 - decay)
    }
}
