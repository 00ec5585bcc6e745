//! What needs no encryption: counts, and a simulation.

use anyhow::Result;
use hssm_core::model::{Quadratic, Queries, Steps};
use hssm_core::plan::Cost;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::models::{CARRY, DECAY, GATE, Models, WRITE};
use crate::table::row;
use crate::{Options, Table};

/// A vector is one ciphertext, as in the paper's accounting.
pub fn cost(options: &Options) -> Result<Table> {
    let mut table =
        Table::new("circuit steps depth ciphertext_products plaintext_products live_ciphertexts");
    table.plot = Some(["circuit", "steps", "live_ciphertexts"]);
    let mut models = Models::new(1, false);
    for &steps in options.pick(&[3, 8, 16, 32, 64, 128, 256, 512, 1066][..], &[3, 16]) {
        for (name, model) in [
            ("HSSM", models.hssm(Steps::Fixed(steps), &[DECAY], 1)?),
            ("naive", models.naive(steps)?),
            ("final-token attention", models.attention(steps, Queries::Final)?),
            ("full attention", models.attention(steps, Queries::All)?),
        ] {
            let (depth, cost) = Cost::symbolic(&model)?;
            table.push(row![
                name,
                steps,
                depth,
                cost.ciphertext_products,
                cost.plaintext_products,
                cost.peak_ciphertexts
            ]);
        }
    }
    Ok(table)
}

/// The paper's proxy: each product is rounded to the scale, and the state is clipped.
pub fn noise(options: &Options) -> Result<Table> {
    let mut table = Table::new("circuit steps scale_bits clip clip_events largest_state error");
    let at = |[c0, c1, c2]: Quadratic, x: f64| c0 + x * (c1 + x * c2);
    for (bits, clip) in [(50, 8.0), (20, 8.0), (50, 1.0)] {
        let round = |value: f64| (value * f64::from(bits).exp2()).round() / f64::from(bits).exp2();
        for (name, public) in [("HSSM", true), ("naive", false)] {
            for &steps in options.pick(&[8, 32, 128][..], &[8]) {
                let (mut rng, mut events) = (StdRng::seed_from_u64(1), 0);
                let (mut largest, mut error) = (0f64, 0f64);
                for _ in 0..1024 {
                    let (mut exact, mut state) = (0.0, 0.0);
                    for x in (0..steps).map(|_| rng.random_range(-1.0..1.0)) {
                        // The carry gate has the decay's mean.
                        let carry = if public {
                            DECAY
                        } else {
                            DECAY + (1.0 - DECAY) * (at(CARRY, x) - CARRY[0]) / CARRY[1]
                        };
                        exact = carry * exact + at(GATE, x) * at(WRITE, x);
                        let next = round(round(carry) * state)
                            + round(round(at(GATE, x)) * round(at(WRITE, x)));
                        (events, state) =
                            (events + usize::from(next.abs() > clip), next.clamp(-clip, clip));
                        (largest, error) =
                            (largest.max(exact.abs()), error.max((state - exact).abs()));
                    }
                }
                table.push(row![name, steps, bits, clip, events, largest, error]);
            }
        }
    }
    table.fact("channels", 1024);
    Ok(table)
}
