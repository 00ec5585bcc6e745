//! Models learn what they should, within ranges that the planner can prove.

use hssm_core::plan::Form;
use hssm_core::{Plan, Schedule};

use crate::{accuracy, fit, tasks, try_fit};

#[test]
fn every_architecture_learns_three_classes() {
    let (data, unseen) = (tasks::keywords(400, 3, 1), tasks::keywords(100, 3, 2));
    for arch in ["multi-decay", "hssm", "naive", "final-attention", "full-attention"] {
        let fitted = fit(&format!("--embeddings scratch --epochs 3 --arch {arch}"), &data);
        assert_eq!(fitted.model().architecture(), arch);
        assert_eq!(fitted.encoder().labels(), ["neg", "odd", "pos"]);
        assert!(accuracy(&fitted, &unseen) > 0.95, "{arch}");
    }
}

#[test]
fn the_trained_model_needs_no_keys() {
    let fitted = fit("--embeddings scratch --epochs 3", &tasks::keywords(200, 2, 1));
    let plan = Plan::new(fitted.model(), Schedule::Auto).unwrap();
    assert_eq!((plan.contract().form, fitted.model().outputs()), (Form::Folded, 1));
}

#[test]
fn two_blocks_learn_the_xor_that_one_cannot() {
    let (data, unseen) = (tasks::xor(2000, 1), tasks::xor(500, 2));
    let stack = fit("--per-token --layers 2 --embeddings scratch", &data);
    assert!(accuracy(&stack, &unseen) >= 0.95);
    let plan = Plan::new(stack.model(), Schedule::Auto).unwrap();
    assert!(plan.contract().range < 3e5 && plan.contract().error_bound <= 1e-3);
    let single = fit("--per-token --layers 1 --embeddings scratch", &data);
    assert!(accuracy(&single, &unseen) < 0.65);
}

#[test]
fn the_trained_recipe_finds_a_rhythm_in_any_units() {
    let fitted = fit("--recipe trained", &tasks::rhythms(48, 1));
    assert_eq!(fitted.encoder().channels(), Some(3));
    assert!(accuracy(&fitted, &tasks::rhythms(100, 2)) > 0.95);
}

#[test]
fn the_papers_recipe_takes_numeric_data() {
    let fitted = fit("--recipe paper --per-token --width 16", &tasks::rhythms(200, 1));
    assert!(accuracy(&fitted, &tasks::rhythms(100, 2)) > 0.9);
}

#[test]
fn a_naive_model_too_deep_is_refused_before_training() {
    for recipe in ["trained --epochs 1000000", "paper"] {
        let flags = format!("--arch naive --chunks 200 --width 4 --recipe {recipe}");
        let message = try_fit(&flags, &tasks::rhythms(20, 1)).unwrap_err().to_string();
        assert!(message.contains("too deep") && message.contains("1747"), "{message}");
    }
}
