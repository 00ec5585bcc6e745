//! `infer complete`.

use hssm_core::backend::conformance::Samples;
use hssm_core::model::Steps;
use hssm_features::{TokenTable, Vocabulary};
use serde_json::json;

use crate::Site;

/// A language model in `lm`, whose tokens are a line end, a space and the letters from `a` to `r`.
fn site(steps: Steps) -> Site {
    let (site, mut samples) = (Site::new(), Samples::new(5));
    let letters = ['\n', ' '].into_iter().chain('a'..='r').map(String::from);
    let vocabulary: serde_json::Map<_, _> = letters.zip((0..).map(Into::into)).collect();
    let tokenizer = json!({ "model": { "type": "BPE", "vocab": vocabulary, "merges": [] }, "decoder": { "type": "Fuse" } });
    let vocabulary = Vocabulary::new(tokenizer.to_string().as_bytes()).unwrap();
    let table = TokenTable::new(vocabulary, 4, samples.sequence(4, 20).unwrap().values()).unwrap();
    table.save(site.path("lm/client")).unwrap();
    samples.language(steps).unwrap().export(site.path("lm")).unwrap();
    site
}

#[test]
fn both_models_generate_what_the_plaintext_model_would() {
    for steps in [Steps::Any, Steps::Fixed(3)] {
        let site = site(steps);
        let [encrypted, plain] = ["openfhe", "plain"].map(|backend| {
            site.json(&format!("complete --model lm --text a~cab --top 20 --tokens 4 --seed 1 --check --backend {backend}"))
        });
        assert_eq!(encrypted["text"], plain["text"]);
        let text = encrypted["text"].as_str().unwrap();
        assert!(text.starts_with(" a cab") && text.len() == 10, "{text:?}");
        assert_eq!(encrypted["generated"], text[6..]);
        assert!(encrypted["check"]["class_match"] == 1.0 && encrypted["encrypted"] == true);
        assert!(encrypted["check"]["max_abs_error"].as_f64().unwrap() < 1e-4);
        let candidates = encrypted["candidates"].as_array().unwrap().iter();
        let shares: Vec<f64> =
            candidates.map(|token| token["probability"].as_f64().unwrap()).collect();
        assert!(
            shares.is_sorted_by(|a, b| a >= b) && (shares.iter().sum::<f64>() - 1.0).abs() < 1e-9
        );
    }
}

#[test]
fn an_empty_prompt_gets_an_answer_and_the_wrong_model_an_error() {
    let site = site(Steps::Any);
    let report = site.json("complete --model lm --text= --tokens 1 --temperature 0");
    assert_eq!(report["text"], report["candidates"][0]["token"]);
    site.fails("complete --model model --text a", 1, "is a classifier");
    site.fails("--model lm --text a", 1, "infer complete");
    let metadata =
        json!({ "__metadata__": { "hssm": r#"{"version":1,"architecture":"unconstrained-lm"}"# } })
            .to_string();
    site.write(
        "lm/model.safetensors",
        [&(metadata.len() as u64).to_le_bytes(), metadata.as_bytes()].concat(),
    );
    site.fails("complete --model lm --text a", 1, "not HE-ready");
}
