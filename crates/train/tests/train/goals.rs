//! Regression and several labels, by each recipe, from the examples to the encrypted answer.

use hssm_features::{Dataset, Example, Samples};

use crate::encrypted::answers;
use crate::{fit, scores};

/// Two channels, each at a level of its own under a ripple, and those levels.
fn levels(range: std::ops::Range<usize>) -> (Vec<Example>, Vec<[f32; 2]>) {
    let example = |at: usize| {
        let level = [(at as f32 * 1.7).sin(), (at as f32 * 0.61).cos()];
        let values =
            (0..4).flat_map(|step| level.map(|level| level + 0.05 * ((at + step) as f32).sin()));
        (Example::from(Samples::new(2, values.collect()).unwrap()), level)
    };
    range.map(example).unzip()
}

const RECIPES: [&str; 3] =
    ["--recipe light", "--recipe deep --epochs 25", "--recipe trained --chunks 2 --epochs 40"];

#[test]
fn a_value_comes_back_in_its_own_units() {
    let value = |[a, b]: &[f32; 2]| 5000.0 + f64::from(300.0 * a - 100.0 * b);
    let ((examples, known), (unseen, truth)) = (levels(0..160), levels(200..206));
    let data = Dataset::with_values(examples, known.iter().map(value).collect());
    for recipe in RECIPES {
        let fitted = fit(recipe, &data);
        for ((answer, example), truth) in answers(&fitted, &unseen).iter().zip(&unseen).zip(&truth)
        {
            let (found, plain) =
                (answer.value.unwrap(), fitted.encoder().value(&scores(&fitted, example)));
            assert!(
                (found - plain).abs() <= answer.error_bound.min(0.3),
                "{recipe}: {found} for {plain}"
            );
            // The values have a deviation of 220.
            assert!((found - value(truth)).abs() < 70.0, "{recipe}: {found} for {}", value(truth));
        }
    }
}

#[test]
fn each_of_two_labels_is_given_on_its_own() {
    let labels = |level: &[f32; 2]| {
        Vec::from_iter(
            ["a", "b"]
                .into_iter()
                .zip(level)
                .filter(|pair| *pair.1 > 0.0)
                .map(|pair| pair.0.to_string()),
        )
    };
    let (examples, known) = levels(0..160);
    let data = Dataset::with_label_sets(examples, known.iter().map(labels).collect());
    let corners = [[0.8, 0.8], [0.8, -0.8], [-0.8, 0.8], [-0.8, -0.8]];
    let unseen = corners.map(|level| Example::from(Samples::new(2, level.repeat(4)).unwrap()));
    for recipe in RECIPES {
        let found =
            answers(&fit(recipe, &data), &unseen).into_iter().map(|answer| answer.labels.unwrap());
        assert_eq!(Vec::from_iter(found), corners.each_ref().map(labels), "{recipe}");
    }
}

#[test]
fn the_value_of_a_text_is_right_at_any_length() {
    let text =
        |at: usize| format!("{}{}", "the film is ".repeat(at % 4), ["bad", "good"][at / 4 % 2]);
    let values = Vec::from_iter((0..64).map(|at| [1.0, 5.0][at / 4 % 2]));
    let data = Dataset::with_values((0..64).map(|at| text(at).into()).collect(), values.clone());
    let fitted = fit("--client-from builtin:sentiment --epochs 40", &data);
    for (example, value) in data.examples.iter().zip(values).take(8) {
        let found = fitted.encoder().value(&scores(&fitted, example));
        assert!((found - value).abs() < 0.8, "{found} for {value} in {example:?}");
    }
}
