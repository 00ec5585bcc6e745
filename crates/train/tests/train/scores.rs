//! The files that are exported mean what burn trained.

use hssm_core::Model;
use hssm_core::model::{Carry, Network, Steps};
use hssm_features::{Dataset, Encoder, Example};
use hssm_train::{Fitted, burn_scores};

use crate::{fit, tasks, text};

#[track_caller]
fn assert_exports_burns_scores(flags: &str, data: &Dataset, examples: &[Example]) {
    let fitted =
        fit(&format!("--embeddings scratch --epochs 2 --learning-rate 3 --width 4 {flags}"), data);
    let folder = tempfile::tempdir().unwrap();
    fitted.export(folder.path()).unwrap();
    let model = Model::load(folder.path()).unwrap();
    let encoder = Encoder::load(folder.path().join("client")).unwrap();
    let unsaved: Vec<_> =
        examples.iter().map(|example| fitted.encoder().encode(example).unwrap()).collect();
    let mut largest = 0.0_f64;
    for (example, burns) in examples.iter().zip(burn_scores(&fitted, &unsaved).unwrap()) {
        let scores = model.scores(&encoder.encode(example).unwrap()).unwrap();
        assert_eq!(scores.len(), burns.len());
        for (score, burns) in scores.into_iter().zip(burns) {
            assert!(
                (score - f64::from(burns)).abs() < 1e-4 * (1.0 + score.abs()),
                "{flags}: {score} and {burns}"
            );
            largest = largest.max(score.abs());
        }
    }
    assert!(largest > 0.02, "{flags}: scores up to {largest} prove nothing");
}

#[test]
fn every_architecture_exports_burns_scores() {
    // Longer than one span of the scan, and than any training text.
    let long = text(&"the film is good and the story was dull ".repeat(17));
    for (classes, flags) in [
        (2, "--arch multi-decay"),
        (3, "--arch hssm"),
        (2, "--arch naive"),
        (3, "--arch final-attention"),
        (2, "--arch full-attention"),
        (3, "--block dense --chunks 3"),
        (2, "--layers 2 --block diagonal --decays 0,0.5,1"),
        (2, "--arch naive --layers 2 --chunks 2"),
        (3, "--per-token"),
        (2, "--per-token --layers 2"),
        (2, "--per-token --arch naive"),
        (2, "--per-token --arch final-attention"),
    ] {
        let data = tasks::keywords(120, classes, 1);
        let examples =
            [&data.examples[..8], &[text(""), text("unheard of"), long.clone()]].concat();
        assert_exports_burns_scores(flags, &data, &examples);
    }
}

#[test]
fn numeric_models_export_burns_scores() {
    let data = tasks::rhythms(60, 1);
    for flags in ["--chunks 5", "--per-token"] {
        assert_exports_burns_scores(flags, &data, &data.examples[..8]);
    }
}

fn decays(fitted: &Fitted) -> Vec<f32> {
    let Network::Recurrent(blocks) = fitted.model().network() else { panic!("attention") };
    let Carry::Public(decays) = &blocks[0].carry else { panic!("naive") };
    decays.iter().map(|&decay| decay as f32).collect()
}

#[test]
fn given_decays_are_kept_unless_they_are_to_be_learned() {
    let data = tasks::rhythms(60, 1);
    let kept = fit("--per-token --epochs 5 --decays 0.5,0.9", &data);
    assert_eq!((decays(&kept), kept.model().steps()), (vec![0.5, 0.9], Steps::Any));
    let learned = decays(&fit("--per-token --epochs 5 --decays 0.9,0.9999 --learn-decays", &data));
    assert!((learned[0] - 0.9).abs() > 1e-4 && learned[1] <= 0.999, "{learned:?}");
}
