//! The levelled circuit of polynomial attention, five levels deep at any length.

use std::f64::consts::FRAC_1_SQRT_2;

use super::{Attention, Queries};
use crate::program::{Builder, Program, Setting, Value};

/// The readout is folded into V, so a value is one ciphertext for each score. With `n = 1/√μ` and
/// `y = nz/√2`, the kernel over μ is `y² + √2 n y + n²`, whose square needs no coefficient.
pub(super) fn whole(layer: &Attention, setting: Setting) -> Program {
    let (mut builder, steps) = (Builder::new(setting.chain, setting.lanes), setting.steps);
    let norm = layer.mean_denominator.sqrt().recip();
    let asking = if layer.queries == Queries::Final { 1 } else { steps };
    let query = layer.query.scaled(norm * FRAC_1_SQRT_2, 0.0);
    let value = layer.output.unbiased().after(&layer.value).scaled(1.0 / asking as f64, 0.0);
    let (mut queries, mut keys, mut values) = (Vec::new(), Vec::new(), Vec::new());
    for t in 0..steps {
        let x = [builder.step(setting, layer.query.inputs(), t)];
        keys.push(builder.apply(&layer.key, &x));
        if t + asking >= steps {
            queries.push(builder.apply(&query, &x));
        }
        let share = |(row, bias): (usize, &f64)| {
            let lanes = builder.weigh(&x[0], &value.dense_row(row));
            builder.add_plain(lanes, vec![bias / builder.lanes() as f64])
        };
        values.push(value.bias().iter().enumerate().map(share).collect::<Vec<Value>>());
    }
    let mut totals: Vec<Option<Value>> = vec![None; value.outputs()];
    for query in &queries {
        let (mut kernels, mut denominator) = (Vec::new(), None);
        for key in &keys {
            let y = builder.inner_product(query, key);
            let kernel = builder.products(&[(y, y)], vec![(y, vec![norm / FRAC_1_SQRT_2])]);
            let kernel = builder.add_plain(kernel, vec![norm * norm]);
            let kernel = builder.settle(kernel);
            denominator = Some(builder.accumulate(denominator, kernel));
            kernels.push(kernel);
        }
        let Some(d) = denominator else { continue };
        // With r = d - 1, the reciprocal 1 - r + r² is d² - 3d + 3.
        let reciprocal = builder.products(&[(d, d)], vec![(d, vec![-3.0])]);
        let reciprocal = builder.add_plain(reciprocal, vec![3.0]);
        for (row, total) in totals.iter_mut().enumerate() {
            let pairs: Vec<_> =
                kernels.iter().zip(&values).map(|(&kernel, value)| (kernel, value[row])).collect();
            let numerator = builder.products(&pairs, Vec::new());
            let answer = builder.products(&[(numerator, reciprocal)], Vec::new());
            *total = Some(builder.accumulate(*total, answer));
        }
    }
    let scores = builder.scores(totals, layer.output.bias());
    builder.finish(scores)
}
