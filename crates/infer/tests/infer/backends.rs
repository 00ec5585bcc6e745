//! `native` and `openfhe` on each other's files.

use hssm_core::backend::conformance::Samples;
use hssm_core::model::Steps;
use hssm_infer::BackendName;

use crate::{Site, assert_close, json_lines, scores};

/// Both where this build has OpenFHE.
fn backends() -> [&'static str; 2] {
    ["native", BackendName::default().name()]
}

#[test]
fn either_backend_takes_the_others_files_and_gives_the_same_reply() {
    let mut samples = Samples::new(1);
    for (model, schedule) in [
        (samples.diagonal(Steps::Any, 1), ""),
        (samples.diagonal(Steps::Any, 1), " --schedule folded"),
        (samples.stack(Steps::Fixed(2)), " --schedule levelled"),
        (samples.stack(Steps::Fixed(2)), " --schedule packed"),
    ] {
        let site = Site::with(model.unwrap());
        site.write("in.jsonl", json_lines(Some(0..2)));
        let [ours, theirs] = backends();
        for (maker, user, key) in [(ours, theirs, "secret"), (theirs, ours, "public")] {
            site.text(&format!(
                "keygen --model model --out keys --force --backend {maker}{schedule}"
            ));
            site.text(&format!(
                "encrypt --model model --key keys/{key}.key --input in.jsonl --out request --backend {user}"
            ));
            for backend in [maker, user] {
                site.text(&format!(
                    "eval --model model --key keys/eval.key --input request --out {backend} --backend {backend}"
                ));
                let report = site.json(&format!(
                    "decrypt --model model --key keys/secret.key --input {backend} --backend {backend}"
                ));
                assert_close(&scores(&report, 0), &site.exact(0..2));
            }
            assert!(site.read(maker) == site.read(user), "{schedule}");
        }
    }
}

#[test]
fn a_stream_goes_on_from_the_other_backends_state() {
    let site = Site::new();
    for (step, backend) in backends().into_iter().cycle().take(3).enumerate() {
        let values = Vec::from_iter(crate::values(step..step + 1).iter().map(f32::to_string));
        site.write("in.csv", values.join(",") + "\n");
        let report = site.json(&format!(
            "stream --model model --input in.csv --state state --backend {backend}"
        ));
        assert_close(&scores(&report, 0), &site.exact(0..step + 1));
    }
}

#[test]
fn native_encrypts_a_text_from_an_empty_home() {
    let site = Site::new();
    let report = site.json("--backend native --text superb --check");
    assert_eq!(report["backend"], "native");
    assert_eq!(report["predictions"][0]["label"], "positive");
    assert!(report["encrypted"] == true && report["bytes"]["request"].as_u64().unwrap() > 1000);
}
