//! `builtin:sentiment`.

use crate::Site;

#[test]
fn the_order_of_words_decides_under_encryption() {
    let texts = "--text good --text not~good --text not~good~but~bad --text not~bad~but~good";
    let report = Site::new().json(&format!("--model builtin:sentiment {texts} --check"));
    let labels = [0, 1, 2, 3].map(|at| report["predictions"][at]["label"].clone());
    assert_eq!(labels, ["positive", "negative", "negative", "positive"]);
    assert_eq!((&report["schedule"], &report["encrypted"]), (&"packed".into(), &true.into()));
    assert!(report["check"]["max_abs_error"].as_f64().unwrap() < 1e-3);
}

#[test]
fn an_unknown_built_in_model_lists_the_others() {
    let site = Site::new();
    site.fails("--model builtin:topic --text good", 2, "builtin:default and builtin:sentiment");
    site.fails("plan --model builtin:sentiment --write", 2, "a built-in model has none");
}
