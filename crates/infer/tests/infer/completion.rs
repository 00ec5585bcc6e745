//! `infer complete`.

use hssm_core::backend::conformance::Samples;
use hssm_core::model::{Affine, Steps};
use hssm_features::{TokenTable, Vocabulary};
use hssm_infer::{LanguageBundle, LanguageClient, NextToken, RemoteLanguage, RemoteOptions, Text};
use serde_json::{Value, json};

use crate::{Replica, Site, assert_fails};

/// Rows of width 4 for a line end, a space and the letters from `a` to `r`.
fn table(samples: &mut Samples) -> TokenTable {
    let letters = ['\n', ' '].into_iter().chain('a'..='r').map(String::from);
    let vocabulary: serde_json::Map<_, _> = letters.zip((0..).map(Into::into)).collect();
    let tokenizer = json!({ "model": { "type": "BPE", "vocab": vocabulary, "merges": [] }, "decoder": { "type": "Fuse" } });
    let vocabulary = Vocabulary::new(tokenizer.to_string().as_bytes()).unwrap();
    TokenTable::new(vocabulary, 4, samples.sequence(4, 20).unwrap().values()).unwrap()
}

/// A language model in `lm`, of a kind that release 0.1.0 had.
fn site(steps: Steps) -> Site {
    let (site, mut samples) = (Site::new(), Samples::new(5));
    table(&mut samples).save(site.path("lm/client")).unwrap();
    samples.language(steps).unwrap().export(site.path("lm")).unwrap();
    site
}

/// A stacked one.
fn stacked_site() -> Site {
    let (site, mut samples) = (Site::new(), Samples::new(5));
    let weights = (0..20 * 6).map(|at| 8.0 * (at as f64).sin()).collect();
    let readout = Affine::dense(weights, vec![0.0; 20]).unwrap();
    let table = table(&mut samples).stacked(vec![4, 2, 1], vec![readout]).unwrap();
    table.save(site.path("lm/client")).unwrap();
    samples.language_stack(7, 6).unwrap().export(site.path("lm")).unwrap();
    site
}

/// Its first model is the site's classifier.
fn serve(site: &Site) -> (Replica, String) {
    let replica = site.serve("--model lm");
    let url = format!("{}/v1/models/lm", replica.url);
    (replica, url)
}

/// What the plaintext model writes, always taking its best token.
fn exact(site: &Site, prompt: &str, tokens: usize) -> Value {
    let flags = format!("--text {prompt} --tokens {tokens} --temperature 0 --backend plain");
    site.json(&format!("complete --model lm {flags}"))
}

fn streams(site: &Site) -> Vec<Value> {
    let listed = site.json(&format!("streams --store {}", site.store.location()));
    listed["streams"].as_array().unwrap().clone()
}

#[track_caller]
fn assert_same_candidates(found: &Value, expected: &Value) {
    let [found, expected] = [found, expected].map(|run| run["candidates"].as_array().unwrap());
    assert_eq!(found.len(), expected.len());
    for (found, expected) in found.iter().zip(expected) {
        let gap =
            found["probability"].as_f64().unwrap() - expected["probability"].as_f64().unwrap();
        assert!(found["id"] == expected["id"] && gap.abs() < 5e-3, "{found} for {expected}");
    }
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

#[test]
fn a_stack_reads_a_long_prompt_and_writes_what_the_plaintext_model_would() {
    let (site, prompt) = (stacked_site(), ["abc", "ponder", "a", "hill"].repeat(3).join("~"));
    let flags = format!("complete --model lm --text {prompt} --tokens 10 --temperature 0");
    let (report, plain) = (site.json(&format!("{flags} --check")), exact(&site, &prompt, 10));
    assert_eq!(report["text"], plain["text"]);
    assert!(report["schedule"] == "packed-stream" && report["error_proved"] == false);
    let [error, bound] = [&report["check"]["max_abs_error"], &report["error_bound"]];
    assert!(error.as_f64().unwrap() < bound.as_f64().unwrap().min(1e-2), "{error} for {bound}");
    assert_eq!(report["bytes"]["eval_key"], site.json("plan --model lm")["bytes"]["eval_key"]);

    // People get the same text, with the lines that a model starts trimmed.
    let (shown, text) = (site.text(&flags), plain["text"].as_str().unwrap());
    let lines = Vec::from_iter(text.split('\n').map(str::trim_start));
    assert!(
        shown.contains(&format!("\n\n{}\n", lines.join("\n").trim_end_matches('\n'))),
        "{shown}"
    );
}

#[test]
fn a_served_text_outlasts_its_server_and_then_its_stream() {
    let site = stacked_site();
    let prompt = ["bad", "egg"].repeat(5).join("~");
    let run = |url: &str, more: &str| {
        site.json(&format!(
            "complete --server {url} --keys keys --state text.json --temperature 0 {more}"
        ))
    };
    let (first, url) = serve(&site);
    let begun = run(&url, &format!("--text {prompt} --tokens 3"));
    assert_same_candidates(&begun, &exact(&site, &prompt, 0));
    let key = site.read("keys/eval.key").len();
    assert!(begun["bytes"]["eval_key"] == key && begun["encrypted"] == true);
    drop(first);

    // Another replica has the state, so each token travels once. The same command may be given again.
    let (_second, url) = serve(&site);
    let resumed = run(&url, &format!("--text {prompt} --tokens 2"));
    assert_eq!(resumed["text"], exact(&site, &prompt, 5)["text"]);
    let one_token = site.json("plan --model lm --steps 1")["bytes"]["request"].as_u64().unwrap();
    assert!(resumed["bytes"]["request"].as_u64().unwrap() <= 2 * one_token);
    let [held] = &streams(&site)[..] else { panic!("there should be one stream") };
    assert_eq!(held["steps"], 1 + 40 + 4);

    // A stream that is gone costs only sending the text again.
    let (store, name) = (site.store.location(), held["name"].as_str().unwrap());
    site.text(&format!("streams --store {store} --remove {name}"));
    assert_eq!(run(&url, "--tokens 2")["text"], exact(&site, &prompt, 7)["text"]);

    let flags = format!("complete --server {url} --keys keys --state text.json");
    site.fails(&format!("{flags} --text other"), 1, "another prompt");
    site.write("text.json", "{");
    site.fails(&flags, 1, "text.json");
}

#[test]
fn every_kind_is_served_and_leaves_no_stream() {
    for site in [stacked_site(), site(Steps::Any), site(Steps::Fixed(3))] {
        let (replica, url) = serve(&site);
        let served =
            site.json(&format!("complete --server {url} --text cab --tokens 2 --temperature 0"));
        let plain = exact(&site, "cab", 2);
        assert_same_candidates(&served, &plain);
        assert!(served["text"] == plain["text"] && streams(&site).is_empty());

        site.fails(&format!("--server {url} --text a"), 1, "infer complete");
        site.fails(&format!("complete --server {} --text a", replica.url), 1, "is a classifier");
        site.fails(
            &format!("complete --server {url} --text a --pin {:064}", 0),
            1,
            "--pin asks for",
        );
    }
}

#[test]
fn a_pin_is_not_passed_over_for_a_bundle_of_ones_own() {
    let site = site(Steps::Any);
    let (_replica, url) = serve(&site);
    let mut options = RemoteOptions::default();
    options.trust = hssm_infer::Trust::Pinned("0".repeat(64).parse().unwrap());
    let own = LanguageBundle::load(site.path("lm")).unwrap();
    assert_fails(RemoteLanguage::connect(&url, options, Some(own)), "not both");
}

#[test]
fn a_text_goes_on_through_files() {
    let site = stacked_site();
    let client = "complete --model lm/client --keys keys --state text.json";
    let server =
        "eval --model lm --key keys/eval.key --state text.state --input request --out reply";
    site.text(&format!("{client} --text a~cab --out request"));
    for tokens in 1..=3 {
        site.text(server);
        let turn = site.json(&format!("{client} --input reply --out request --temperature 0"));
        assert_eq!(turn["text"], exact(&site, "a~cab", tokens)["text"]);
    }

    // A reply is read once, and a request that was taken twice doesn't pass for the text.
    site.fails(&format!("{client} --input reply"), 1, "follows 9 tokens, and the text has 10");
    site.text(server);
    site.text(server);
    site.fails(&format!("{client} --input reply"), 1, "follows 11 tokens");
    site.fails(&format!("{client} --out text.json"), 2, "is an input");
    site.fails("complete --model lm --text a --out request", 2, "--keys");
}

#[test]
fn the_four_roles_predict_one_token() {
    for site in [stacked_site(), site(Steps::Any), site(Steps::Fixed(3))] {
        site.text("keygen --model lm/client --out keys");
        let encrypt = "encrypt --model lm/client --key keys/secret.key --out request --text a~cab";
        site.text(encrypt);
        site.text("eval --model lm --key keys/eval.key --input request --out reply");
        let found = site.json("decrypt --model lm/client --key keys/secret.key --input reply");
        assert_same_candidates(&found, &exact(&site, "a~cab", 0));
        site.fails(&format!("{encrypt} --text more"), 2, "one prompt");
        site.fails(&format!("{encrypt} --pad 8"), 2, "drop --pad");
        let decrypt = "decrypt --model lm/client --key keys/secret.key --input reply";
        site.fails(&format!("{decrypt} --output out.csv"), 2, "drop --output");
    }
}

#[test]
fn tokens_may_come_in_any_portions() {
    let site = stacked_site();
    let (_replica, url) = serve(&site);
    let mut options = RemoteOptions::default();
    (options.cache, options.known_servers) = (None, None);
    let remote = RemoteLanguage::connect(&url, options, None).unwrap();
    let mut text = remote.text(Some(&site.path("keys")), None).unwrap();
    let (model, table) =
        (hssm_core::Model::load(site.path("lm")).unwrap(), remote.bundle().table());

    // Runs start at every place of a page, and the state outlives several snapshots.
    let tokens = Vec::from_iter((0..160u32).map(|at| at * at % 20));
    let mut sent = 0;
    for count in [1, 3, 2, 17, 3, 3, 3, 35, 1, 1, 16, 75] {
        sent += count;
        let next = text.next(&tokens[..sent]).unwrap();
        let exact = table.logits(&model.scores(&table.steps(&tokens[..sent]).unwrap()).unwrap());
        let mut gaps = next.logits.iter().zip(exact.unwrap()).map(|(a, b)| (a - b).abs());
        assert!(gaps.all(|gap| gap < next.error_bound.min(1e-2)), "after {sent} tokens");
    }
    assert_fails(text.next(&tokens[..5]), "the server has 160 tokens");
}

#[test]
fn a_long_request_that_is_sent_twice_counts_once() {
    let site = stacked_site();
    let (replica, _) = serve(&site);
    let client = LanguageClient::generate(&LanguageBundle::load(site.path("lm")).unwrap()).unwrap();
    let agent = hssm_features::http::agent();
    let call = |method: &str, route: &str, body: &[u8]| {
        let request = ureq::http::Request::builder().method(method);
        let request = request.uri(format!("{}/v1/models/lm/{route}", replica.url)).body(body);
        let body = agent.run(request.unwrap()).unwrap().body_mut().read_to_vec().unwrap();
        serde_json::from_slice::<Value>(&body).unwrap()
    };
    let key = call("POST", "keys", client.eval_key().unwrap().as_bytes());
    let stream = call("POST", "streams", json!({ "key": key["id"] }).to_string().as_bytes());
    let put = |number: usize, request: &hssm_infer::Request| {
        let route = format!("streams/{}/steps/{number}", stream["id"].as_str().unwrap());
        call("PUT", &route, request.as_bytes())
    };

    let [first, second] = [0..20, 20..24].map(|places| client.encrypt(&[2; 24], places).unwrap());
    assert_eq!(put(1, &first), json!({ "steps": 20, "applied": true }));
    assert_eq!(put(1, &first), json!({ "steps": 20, "applied": false }));
    assert_eq!(put(2, &second)["code"], "already_applied");
    assert_eq!(put(22, &second)["code"], "out_of_order");
    assert_eq!(put(21, &second), json!({ "steps": 24, "applied": true }));
}

#[test]
fn sampling_follows_the_softmax() {
    let next = NextToken::new(vec![0.0, 3f64.ln(), f64::MIN], 0.0);
    let drawn =
        |temperature| [0.0, 0.74, 0.76, 0.91, 0.999].map(|draw| next.sample(temperature, draw));
    assert_eq!(drawn(1.0), [1, 1, 0, 0, 0]);
    assert_eq!(drawn(0.5), [1, 1, 1, 0, 0]);
    assert_eq!(drawn(0.0), [1; 5]);
}

#[test]
fn a_character_is_shown_once_it_is_whole() {
    // The two bytes of `é`, as a byte-level tokenizer spells them.
    let bytes = json!({ "type": "ByteLevel", "add_prefix_space": false, "trim_offsets": false });
    let model = json!({ "type": "BPE", "vocab": { "Ċ": 0, "Ã": 1, "©": 2 }, "merges": [] });
    let tokenizer = json!({ "model": model, "pre_tokenizer": bytes, "decoder": bytes });
    let vocabulary = Vocabulary::new(tokenizer.to_string().as_bytes()).unwrap();
    let mut text = Text::open(&vocabulary, [0; 16].into(), Some(""), None).unwrap();
    let shown = [(1, false), (2, false), (1, true)].map(|(token, end)| {
        text.extend(&[token]);
        text.take_new(end)
    });
    assert_eq!(shown, ["", "é", "\u{fffd}"]);
}

#[test]
fn a_stacked_model_takes_no_other_schedule() {
    stacked_site().fails("plan --model lm --schedule levelled", 2, "drop --schedule");
}
