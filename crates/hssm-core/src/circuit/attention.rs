//! The levelled circuit of polynomial attention, five levels deep at any length.

use std::f64::consts::FRAC_1_SQRT_2;

use super::interface::{Circuit, Outline, Setting};
use crate::contract::Form;
use crate::model::{Affine, Architecture, Attention};
use crate::program::{Builder, Program, Value};
use crate::steps::Steps;

/// Attention with its linear parts merged. The readout is folded into V, so a value is one number for
/// each score. With `n = 1/√μ` and `y = nz/√2`, the kernel over μ is `y² + √2 n y + n²`, whose square
/// needs no coefficient.
pub(super) struct Merged {
    /// Its product with a key is `y`.
    pub query: Affine,
    pub value: Affine,
    pub slope: f64,
    pub constant: f64,
}

impl Merged {
    pub(super) fn new(layer: &Attention, steps: usize) -> Self {
        let (norm, share) =
            (layer.mean_denominator.sqrt().recip(), 1.0 / layer.asking(steps) as f64);
        Self {
            query: layer.query.scaled(norm * FRAC_1_SQRT_2, 0.0),
            value: layer.output.unbiased().after(&layer.value).scaled(share, 0.0),
            slope: norm / FRAC_1_SQRT_2,
            constant: norm * norm,
        }
    }
}

pub(super) struct LevelledAttention<'a> {
    pub layer: &'a Attention,
    pub steps: Steps,
}

impl Circuit for LevelledAttention<'_> {
    fn outline(&self) -> Outline {
        Outline::levelled(Form::Levelled, self.steps, self.layer.lanes())
    }

    fn programs(&self, setting: Setting) -> Vec<Program> {
        vec![whole(self.layer, setting)]
    }
}

fn whole(layer: &Attention, setting: Setting) -> Program {
    let (mut builder, steps) = (Builder::new(setting.chain, setting.lanes), setting.steps);
    let (Merged { query, value, slope, constant }, asking) =
        (Merged::new(layer, steps), layer.asking(steps));

    // Each step gives a key and a value, and the last ones a query.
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

    // Each query meets every key.
    let mut totals: Vec<Option<Value>> = vec![None; value.outputs()];
    for query in &queries {
        let (mut kernels, mut denominator) = (Vec::new(), None);
        for key in &keys {
            let y = builder.inner_product(query, key);
            let kernel = builder.products(&[(y, y)], vec![(y, vec![slope])]);
            let kernel = builder.add_plain(kernel, vec![constant]);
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
