//! Several models of one client: through files, and on one server.

use hssm_core::backend::conformance::Samples;
use hssm_core::model::Steps;
use hssm_core::plan::Contracts;
use hssm_core::{Model, Sequence};
use hssm_infer::Remote;
use serde_json::Value;

use crate::service::call;
use crate::{Site, assert_close, assert_fails, json_lines, scores, values};

/// A site with the models `model` and `later`, which share a client, and `stranger`, which doesn't.
/// Also gives the plaintext scores of `later` for `in.jsonl`.
fn site(make: impl Fn(u64) -> Model) -> (Site, Vec<f64>) {
    let (site, later) = (Site::with(make(1)), make(2));
    let range = Contracts::new(&later).unwrap().preferred().unwrap().range;
    let client = Contracts::new(&site.model).unwrap().widened(&site.model, 4.0 * range).unwrap();
    site.model.export_with(site.path("model"), &client).unwrap();

    site.install("stranger", &make(3));
    site.install("later", &later);
    later
        .export_with(site.path("later"), &Contracts::for_client(&later, &client).unwrap())
        .unwrap();
    site.write("in.jsonl", json_lines(Some(0..4)));
    let exact = later.scores(&Sequence::new(3, values(0..4)).unwrap()).unwrap();
    (site, exact)
}

fn light(seed: u64) -> Model {
    Samples::new(seed).diagonal(Steps::Fixed(4), 1).unwrap()
}

fn deep(seed: u64) -> Model {
    Samples::new(seed).stack(Steps::Fixed(4)).unwrap()
}

#[test]
fn a_stored_request_is_answered_by_each_model_and_a_reply_names_its_own() {
    for make in [light, deep] {
        let (site, exact) = site(make);
        site.text("keygen --model model --out keys");
        site.text("encrypt --model model --key keys/secret.key --input in.jsonl --out request");

        for (model, other, exact) in
            [("model", "later", site.exact(0..4)), ("later", "model", exact)]
        {
            site.text(&format!(
                "eval --model {model} --key keys/eval.key --input request --out reply"
            ));
            let decrypt = |model: &str| {
                format!("decrypt --model {model} --key keys/secret.key --input reply")
            };
            let report = site.json(&decrypt(model));
            assert_close(&scores(&report, 0), &exact);
            site.fails(&decrypt(other), 1, report["model"].as_str().unwrap());
        }
        site.fails(
            "eval --model stranger --key keys/eval.key --input request --out reply",
            1,
            "model",
        );
    }
}

#[test]
fn one_upload_serves_all_models_of_a_client() {
    let (site, exact) = site(deep);
    let replica = site.serve("--model second=later --model stranger");
    let ask = |path: &str| site.json(&format!("--server {}{path} --input in.jsonl", replica.url));

    let (first, second) = (ask(""), ask("/v1/models/second"));
    assert_close(&scores(&first, 0), &site.exact(0..4));
    assert_close(&scores(&second, 0), &exact);
    assert!(first["bytes"]["eval_key"] != 0 && second["bytes"]["eval_key"] == 0);
    assert!(call(&replica, "GET /metrics", b"").1.contains("hssm_loaded_keys 1\n"));
    assert_ne!(ask("/v1/models/stranger")["bytes"]["eval_key"], 0);
}

#[test]
fn models_are_listed_and_the_routes_with_no_name_mean_the_first() {
    let (site, _) = site(light);
    let replica = site.serve("--model later");
    assert_eq!(replica.remote().model_names().unwrap(), ["model", "later"]);

    let info = |route: &str| serde_json::from_str::<Value>(&call(&replica, route, b"").1).unwrap();
    let (first, later) = (info("GET /v1/model"), info("GET /v1/models/later/model"));
    assert_eq!(first, info("GET /v1/models/model/model"));
    assert!(first["client"] == later["client"] && first["model"] != later["model"]);

    let missing = format!("{}/v1/models/missing", replica.url);
    assert_fails(Remote::connect_with_cache(&missing, None, None), "it has model, later");
    site.fails(
        "serve --model model --model model=later --listen 127.0.0.1:0",
        2,
        "two models are named",
    );
    site.fails("serve --model a/b=later --listen 127.0.0.1:0", 2, "can't name a model");
}
