//! A stack, as the `LanguageStack` network of `hssm-core` and the maps of its client.
//!
//! It trains on magnified steps and writes. The exported model takes both at their own size.

use hssm_core::Model;
use hssm_core::model::{Gated, LanguageStack, Network, Steps};
use hssm_features::TokenTable;

use crate::Result;
use crate::error::damaged;
use crate::matrix::{Matrix, Weights, affine, widen};
use crate::shape::{BASIS, DECAYS, MAGNIFIED, Mixer, Shape};

/// The maps that the client applies, in turn.
const READOUT: [&str; 2] = ["head.down", "head.readout"];
/// What export multiplies by, beside taking the basis into the second block.
const FACTORS: [(&str, f32); 4] = [
    ("first.gate.weight", MAGNIFIED),
    ("first.write.bias", 1.0 / MAGNIFIED),
    ("second.gate.weight", MAGNIFIED),
    ("second.write.weight", MAGNIFIED),
];

/// Gives the table of a stack its window and its readout.
pub(crate) fn with_client_maps(
    table: TokenTable,
    shape: &Shape,
    weights: &Weights,
) -> Result<TokenTable> {
    if !matches!(shape.mixer, Mixer::Stack { .. }) {
        return Ok(table);
    }
    let readout = READOUT.into_iter().map(|name| affine(weights, name)).collect::<Result<_>>()?;
    Ok(table.stacked(shape.window(), readout)?)
}

/// The server's model.
pub(super) fn fold(weights: &Weights) -> Result<Model> {
    let (mut weights, basis) = (weights.clone(), &weights[BASIS]);
    for name in ["second.gate.weight", "second.write.weight"] {
        let Some(matrix) = weights.get_mut(name) else { continue };
        for row in matrix.values.chunks_mut(2 * basis.columns) {
            let (of_write, of_past) = row.split_at_mut(basis.columns);
            for (channel, (of_write, of_past)) in of_write.iter_mut().zip(of_past).enumerate() {
                *of_write += *of_past * basis.row(1)[channel];
                *of_past *= basis.row(0)[channel];
            }
        }
    }
    scale(&mut weights, |factor| factor);

    let [first, second] = ["first", "second"].map(|block| -> Result<_> {
        let [gate, write] =
            ["gate", "write"].map(|map| affine(&weights, &format!("{block}.{map}")));
        Ok(Gated::new(gate?, write?))
    });
    let stack = LanguageStack::new(first?, widen(&weights[DECAYS].values), second?);
    Ok(Model::new(Network::LanguageStack(Box::new(stack)), Steps::Any)?)
}

/// Gives the shape of an exported stack, and puts the tensors of its file as the network takes them.
pub(super) fn unfold(
    stack: &LanguageStack,
    table: &TokenTable,
    weights: &mut Weights,
) -> Result<Shape> {
    let slowest = stack.decays.iter().copied().fold(0.0, f64::max) as f32;
    let shape = Shape {
        he_ready: true,
        mixer: Mixer::Stack { decays: [slowest; 2] },
        vocabulary: table.len(),
        width: table.width(),
        hidden: stack.second.gate.outputs(),
        readout: table.readout().first().map_or(0, |down| down.outputs()),
    };
    if table.window() != shape.window() || table.readout().len() != READOUT.len() {
        return Err(damaged(
            "model",
            "its client has another window or readout than `train lm` gives",
        ));
    }

    for (name, map) in READOUT.into_iter().zip(table.readout()) {
        for (part, values, columns) in
            [("weight", map.weights(), map.inputs()), ("bias", map.bias(), map.outputs())]
        {
            let values = values.iter().map(|&value| value as f32).collect();
            weights.insert(format!("{name}.{part}"), Matrix { columns, values });
        }
    }
    scale(weights, f32::recip);
    let whole_state = Matrix::from_fn([2, stack.decays.len()], |row, _| f32::from(row == 0));
    weights.insert(BASIS.into(), whole_state);
    Ok(shape)
}

fn scale(weights: &mut Weights, by: fn(f32) -> f32) {
    for (name, factor) in FACTORS {
        let values = weights.get_mut(name).into_iter().flat_map(|matrix| &mut matrix.values);
        values.for_each(|value| *value *= by(factor));
    }
}
