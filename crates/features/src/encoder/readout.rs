//! The public maps that a client applies to a language model's scores.

use hssm_core::model::Affine;
use safetensors::tensor::TensorView;
use safetensors::{Dtype, SafeTensors};

use super::check::{damaged, require};
use super::storage::{TABLE, tensor};
use crate::Result;

const MAX_MAPS: usize = 4;

/// Dense maps, applied in turn. With none, the scores are the logits already.
#[derive(Clone, Debug, Default)]
pub(super) struct Readout(pub Vec<Affine>);

/// A tensor of 32-bit floats, ready to be stored.
pub(super) struct Stored {
    name: String,
    shape: Vec<usize>,
    bytes: Vec<u8>,
}

impl Readout {
    pub(super) fn apply(&self, scores: &[f64]) -> Vec<f64> {
        self.0.iter().fold(scores.into(), |values, map| map.apply(&values))
    }

    /// The length of the longest row of all maps together.
    pub(super) fn gain(&self) -> f64 {
        let Some(scores) = self.0.first().map(Affine::inputs) else { return 1.0 };
        let biases = self.apply(&vec![0.0; scores]);
        let mut squares = vec![0.0; biases.len()];
        for moved in 0..scores {
            let logits = self.apply(&Vec::from_iter((0..scores).map(|at| f64::from(at == moved))));
            for ((square, logit), bias) in squares.iter_mut().zip(logits).zip(&biases) {
                *square += (logit - bias).powi(2);
            }
        }
        squares.into_iter().fold(0.0, f64::max).sqrt()
    }

    /// Fails unless each map reads the one before it, and the last gives one logit for each token.
    pub(super) fn check(&self, tokens: usize) -> Result<()> {
        let readers = self.0.iter().skip(1).map(Affine::inputs).chain([tokens]);
        let is_sound = |(map, read): (&Affine, usize)| {
            let mut values = map.weights().iter().chain(map.bias());
            map.outputs() == read
                && map.weights().len() == map.inputs() * map.outputs()
                && values.all(|&value| (value as f32).is_finite())
        };
        require(self.0.len() <= MAX_MAPS && self.0.iter().zip(readers).all(is_sound), || {
            format!(
                "the readout in {TABLE} must be up to {MAX_MAPS} dense maps of finite weights, which lead to {tokens} logits"
            )
        })
    }

    pub(super) fn read(file: &SafeTensors) -> Result<Self> {
        let values = |name: String, rank: usize| -> Result<Vec<f64>> {
            let words = tensor(file, &name, Dtype::F32, rank)?.data().as_chunks().0;
            Ok(words.iter().map(|&word| f32::from_le_bytes(word).into()).collect())
        };
        let map = |index: usize| {
            let [weight, bias] = names(index);
            Affine::dense(values(weight, 2)?, values(bias, 1)?).map_err(damaged)
        };
        let indices = (0..=MAX_MAPS).take_while(|&index| file.tensor(&names(index)[0]).is_ok());
        indices.map(map).collect::<Result<_>>().map(Self)
    }

    pub(super) fn tensors(&self) -> Vec<Stored> {
        let stored = |name: String, shape: Vec<usize>, values: &[f64]| {
            let bytes = values.iter().flat_map(|&value| (value as f32).to_le_bytes()).collect();
            Stored { name, shape, bytes }
        };
        let both = |(index, map): (usize, &Affine)| {
            let [weight, bias] = names(index);
            [
                stored(weight, vec![map.outputs(), map.inputs()], map.weights()),
                stored(bias, vec![map.outputs()], map.bias()),
            ]
        };
        self.0.iter().enumerate().flat_map(both).collect()
    }
}

impl Stored {
    pub(super) fn view(&self) -> Result<(&str, TensorView<'_>)> {
        let view = TensorView::new(Dtype::F32, self.shape.clone(), &self.bytes);
        Ok((&self.name, view.map_err(damaged)?))
    }
}

fn names(index: usize) -> [String; 2] {
    ["weight", "bias"].map(|part| format!("readout.{index}.{part}"))
}
