//! A mixer under a gated head, as the `Language` network of `hssm-core`.

use hssm_core::Model;
use hssm_core::model::{self as core, Affine, Language, Network, Steps};

use crate::Result;
use crate::error::damaged;
use crate::matrix::{Matrix, Weights, affine, widen};
use crate::shape::{BASIS, Mixer, POSITIONS, Shape};

/// The server's model.
pub(super) fn fold(shape: &Shape, weights: &Weights) -> Result<Model> {
    let (mixer, steps) = match shape.mixer {
        Mixer::Attention { window, .. } => {
            let positions = Matrix::from(weights[POSITIONS].tensor().exp());
            let positions = positions.values.chunks(window).map(widen).collect();
            let query = affine(weights, "mixer.query")?;
            (core::Mixer::Attention { query, positions }, Steps::Fixed(window))
        }
        Mixer::Tracks { ref decays } => {
            let [gate, write] = ["mixer.gate", "mixer.write"].map(|name| {
                let part = |part| widen(&weights[&format!("{name}.{part}")].values);
                Affine::diagonal(part("weight"), part("bias"))
            });
            (core::Mixer::Tracks { gate: gate?, write: write?, decays: widen(decays) }, Steps::Any)
        }
        Mixer::Stack { .. } => return Err(damaged("model", "a stack has no mixer")),
    };
    let [gate, write, down] =
        ["head.gate", "head.write", "head.down"].map(|name| with_basis(shape, weights, name));
    let maps = [gate?, write?, down?, affine(weights, "head.readout")?];
    Ok(Model::new(Network::Language(Box::new(Language::new(mixer, maps))), steps)?)
}

/// A map whose first inputs are `u` takes the basis into its weights.
fn with_basis(shape: &Shape, weights: &Weights, name: &str) -> Result<Affine> {
    let [weight, bias] = ["weight", "bias"].map(|part| &weights[&format!("{name}.{part}")]);
    let (basis, width, parts) = (&weights[BASIS], shape.width, shape.parts());
    let folded = Matrix::from_fn(weight.dims(), |row, column| {
        let (row, part, feature) = (weight.row(row), column / width, column % width);
        if part >= parts {
            return row[column];
        }
        (0..parts).map(|mixed| row[mixed * width + feature] * basis.row(mixed)[part]).sum()
    });
    Ok(Affine::dense(widen(&folded.values), widen(&bias.values))?)
}

/// Gives the shape of an exported model, and puts the tensors of its file as the network takes them.
pub(super) fn unfold(language: &Language, width: usize, weights: &mut Weights) -> Result<Shape> {
    let mixer = match &language.mixer {
        core::Mixer::Tracks { decays, .. } => {
            Mixer::Tracks { decays: decays.iter().map(|&decay| decay as f32).collect() }
        }
        core::Mixer::Attention { positions, .. } => {
            let dims @ [heads, window] = [positions.len(), positions[0].len()];
            let logarithms = Matrix::from_fn(dims, |head, age| positions[head][age].ln() as f32);
            weights.insert(POSITIONS.into(), logarithms);
            Mixer::Attention { heads, window }
        }
        _ => return Err(damaged("model", "its mixer is unknown")),
    };
    let shape = Shape {
        he_ready: true,
        mixer,
        vocabulary: language.readout.outputs(),
        width,
        hidden: language.gate.outputs(),
        readout: language.down.outputs(),
    };
    let identity = Matrix::from_fn([shape.parts(); 2], |row, column| f32::from(row == column));
    weights.insert(BASIS.into(), identity);
    Ok(shape)
}
