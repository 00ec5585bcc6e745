//! The rules on shapes and decays that every model obeys.

use super::{Affine, Attention, Block, Carry, MAX_DECAY, Network, Steps};
use crate::{Error, Result};

const MAX_STEPS: usize = 65_536;
const MAX_TRACKS: usize = 64;

pub(super) fn check(network: &Network, steps: Steps) -> Result<()> {
    if let Steps::Fixed(count) = steps {
        require((1..=MAX_STEPS).contains(&count), || {
            format!("it has {count} steps; 1 to {MAX_STEPS} are allowed")
        })?;
    }
    match network {
        Network::Attention(attention) => check_attention(attention, steps),
        Network::Language(language) => language.check(steps),
        Network::Recurrent(blocks) => {
            require(!blocks.is_empty(), || "it has no block".into())?;
            let mut width = blocks[0].input.inputs();
            for (index, block) in blocks.iter().enumerate() {
                check_block(block, &format!("blocks.{index}"), width, steps)?;
                width = block.output.outputs();
            }
            Ok(())
        }
    }
}

fn check_block(block: &Block, name: &str, width: usize, steps: Steps) -> Result<()> {
    let (inner, state) = (block.input.outputs(), block.state_width());
    shape(&block.input, &format!("{name}.input"), inner, width)?;
    shape(&block.gate.map, &format!("{name}.gate"), state, inner)?;
    shape(&block.write.map, &format!("{name}.write"), state, inner)?;
    match &block.carry {
        Carry::Selective(path) => {
            require(steps != Steps::Any, || {
                "a selective carry needs a fixed number of steps".into()
            })?;
            shape(&path.map, &format!("{name}.carry"), state, inner)?;
        }
        Carry::Public(decays) => check_decays(decays, name, steps)?,
    }
    shape(
        &block.output,
        &format!("{name}.output"),
        block.output.outputs(),
        state * block.carry.tracks(),
    )
}

pub(super) fn check_decays(decays: &[f64], name: &str, steps: Steps) -> Result<()> {
    let count = decays.len();
    require((1..=MAX_TRACKS).contains(&count), || {
        format!("{name} has {count} decays; 1 to {MAX_TRACKS} are allowed")
    })?;
    let limit = if steps == Steps::Any { MAX_DECAY } else { 1.0 };
    for decay in decays {
        require((0.0..=limit as f32).contains(&(*decay as f32)), || {
            format!("{name} has the decay {}, outside 0 to {limit}", *decay as f32)
        })?;
    }
    Ok(())
}

fn check_attention(attention: &Attention, steps: Steps) -> Result<()> {
    let Attention { query, key, value, output, mean_denominator, .. } = attention;
    require(steps != Steps::Any, || "attention needs a fixed number of steps".into())?;
    require(*mean_denominator > 0.0, || {
        format!("the mean denominator is {mean_denominator}, not positive")
    })?;
    shape(key, "attention.key", query.outputs(), query.inputs())?;
    shape(value, "attention.value", value.outputs(), query.inputs())?;
    shape(output, "attention.output", output.outputs(), value.outputs())
}

pub(super) fn shape(map: &Affine, name: &str, outputs: usize, inputs: usize) -> Result<()> {
    require((map.outputs(), map.inputs()) == (outputs, inputs), || {
        format!(
            "{name} maps {} features to {}, where {inputs} to {outputs} is needed",
            map.inputs(),
            map.outputs()
        )
    })
}

pub(super) fn require(holds: bool, otherwise: impl FnOnce() -> String) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::Model(otherwise())) }
}
