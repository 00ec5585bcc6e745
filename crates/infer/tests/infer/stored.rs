//! Files of format version 1, which every later version must open. tests/v1/README.md describes them.

use std::path::{Path, PathBuf};

use hssm_ckks::{Ciphertext, SwitchKey};
use hssm_core::Fingerprint;
use hssm_core::wire::{EvalKey, SecretKey};
use hssm_infer::{Bundle, Client, Engine, Example, Package, Producer, Samples, Server, Session};

use serde_json::{Value, json};

use crate::distrust::has_note;
use crate::service::{begin, call, finish};
use crate::{Site, assert_close, assert_fails, scores};

/// One of each kind.
pub const FILES: [&str; 6] =
    ["TEST-ONLY-secret.key", "public.key", "eval.key", "request", "reply", "state"];

/// A folder of stored files in `tests`.
#[derive(Clone, Copy)]
pub struct Version(pub &'static str);

const V1: Version = Version("v1");

impl Version {
    pub fn path(self, name: &str) -> PathBuf {
        Path::new(env!("CARGO_MANIFEST_DIR")).join("tests").join(self.0).join(name)
    }

    pub fn read(self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn server(self, model: &str) -> Server {
        Server::new(Package::load(self.path(model)).unwrap(), &Engine::default()).unwrap()
    }

    /// A site whose `model` is a stored one.
    pub fn site(self, model: &str) -> Site {
        let site = Site::new();
        std::fs::remove_dir_all(site.path("model")).unwrap();
        std::os::unix::fs::symlink(self.path(model), site.path("model")).unwrap();
        site
    }
}

impl Site {
    /// Takes `in.jsonl` through the four commands of the two roles, and gives the last one's report.
    pub fn play_roles(&self) -> Value {
        self.text("keygen --model model/client --out keys");
        self.text(
            "encrypt --model model/client --key keys/public.key --input in.jsonl --out request",
        );
        self.text("eval --model model --key keys/eval.key --input request --out reply");
        self.json("decrypt --model model/client --key keys/secret.key --input reply")
    }
}

/// Runs each line of a version's `interface.txt`: arguments, and the flags or JSON keys that they show.
pub fn assert_interface_stays(site: &Site, version: Version) {
    for line in String::from_utf8(version.read("interface.txt")).unwrap().lines() {
        let (arguments, names) = line.split_once(": ").unwrap();
        let output = site.text(&arguments.replace("STORE", &site.store.location()));
        let has = |name: &str| match serde_json::from_str::<Value>(&output) {
            Ok(report) => report.pointer(name).is_some(),
            Err(_) => output.split_whitespace().any(|word| word == name),
        };
        names.split(' ').for_each(|name| assert!(has(name), "`infer {arguments}` has lost {name}"));
    }
}

pub fn path(name: &str) -> PathBuf {
    V1.path(name)
}

pub fn read(name: &str) -> Vec<u8> {
    V1.read(name)
}

pub fn server() -> Server {
    V1.server("model")
}

/// For requests, and for streams.
pub fn roles() -> [(Client, Session); 2] {
    let bundle = Bundle::load(path("model")).unwrap();
    ["", "stream-"].map(|kind| {
        let client = Client::load(&bundle, path(&format!("TEST-ONLY-{kind}secret.key"))).unwrap();
        let key =
            if kind.is_empty() { read("eval.key").into() } else { client.eval_key().unwrap() };
        (client, server().session(&key).unwrap())
    })
}

#[test]
fn version_1_opens_whole() {
    // The model gives Σ 0.5^age · x², and the files hold the steps 0.5 and -1.
    let [(client, session), (listener, streams)] = roles();
    let score = |client: &Client, reply| client.decrypt(&reply).unwrap().remove(0).scores;
    assert_close(&score(&client, read("reply").into()), &[-1.125, 1.125]);
    assert_close(
        &score(&client, session.evaluate(&read("request").into()).unwrap()),
        &[-1.125, 1.125],
    );

    let step = [Example::Samples(Samples::new(1, vec![0.25]).unwrap())];
    let producer =
        Producer::load(&Bundle::load(path("model")).unwrap(), path("public.key")).unwrap();
    assert_close(
        &score(&client, session.evaluate(&producer.encrypt(&step).unwrap()).unwrap()),
        &[-0.0625, 0.0625],
    );

    let mut stream = streams.resume_stream(&read("state").into()).unwrap();
    stream.push(&listener.encrypt(&step).unwrap()).unwrap();
    assert_close(&score(&listener, stream.read_out().unwrap()), &[-0.625, 0.625]);
    assert_eq!(stream.steps().unwrap(), 3);
}

/// A real one takes megabytes, so this one is made from seeds, and known by its hash.
#[test]
fn a_version_1_key_switch_keeps_its_bytes() {
    let header = SecretKey::from_bytes(&read("TEST-ONLY-stream-secret.key")).unwrap().header;
    let primes = Vec::from_iter(0..8);
    let pair = |seed: u8| {
        Ciphertext::new(
            [0, 1]
                .map(|part| Ciphertext::expand(&[seed + part; 32], &header.parameters, &primes))
                .into(),
        )
    };
    let whole = SwitchKey::new(header.parameters.primes().len(), [0, 2, 4].map(pair).into());
    let key = EvalKey::new(header.clone(), [(5, whole)].into());
    let bytes = key.to_bytes().unwrap();
    assert_eq!(Fingerprint::of(&bytes).to_string(), "4f1d4ff7df3f1bf47eddc7cdcc0ce5ff");
    assert!(EvalKey::from_bytes(&bytes).unwrap().keys == key.keys);
    assert_fails(server().session(&bytes.into()), "not the 1 of the plan");
}

#[test]
fn version_1_classifiers_keep_their_plans_and_scores() {
    let text = "{\"text\": \"The Café is finer, good\"}";
    let samples = r#"{"values": [[4, 0.5], [7, 0.1], [5, 0.9], [3, 0.3], [6, 0.2]]}"#;
    for (model, input, expected) in [
        ("tokens", text, &[-0.6186, 0.6186][..]),
        ("words", text, &[0.2527, -0.2527]),
        ("stack", text, &[-2.6386, 2.6386]),
        ("final-attention", text, &[-0.6539, 0.6539]),
        ("full-attention", text, &[-0.6107, 0.6107]),
        ("naive", samples, &[-0.7344, -0.3522, -0.7809]),
    ] {
        let site = V1.site(&format!("models/{model}"));
        site.write("in.jsonl", input);
        assert_close(&scores(&site.play_roles(), 0), expected);
    }
}

#[test]
fn a_version_1_plan_above_the_guideline_opens_with_a_note() {
    let site = V1.site("model");
    site.write("in.jsonl", r#"{"values": [[0.5], [-1]]}"#);
    for arguments in [
        "--model model --input in.jsonl",
        "plan --model model",
        "keygen --model model --out keys",
        "encrypt --model model --key keys/secret.key --input in.jsonl --out request",
        "eval --model model --key keys/eval.key --input request --out reply",
        "decrypt --model model --key keys/secret.key --input reply",
    ] {
        assert!(
            has_note(&site.json(arguments), "above the 106 of the 2024 guideline"),
            "{arguments}"
        );
    }
    assert!(!has_note(&site.json("--text superb"), "guideline"));
}

#[test]
fn version_1_language_models_keep_their_predictions() {
    for (model, token, probability) in
        [("hssm-lm", " three", 0.5262), ("poly-attention-lm", " one", 0.6968)]
    {
        let report =
            V1.site(&format!("models/{model}")).json("complete --model model --text one~two");
        assert_eq!(report["candidates"][0]["token"], token);
        assert_close(&[report["candidates"][0]["probability"].as_f64().unwrap()], &[probability]);
    }
}

#[test]
fn a_version_1_state_finds_its_key_in_the_users_folder() {
    let site = V1.site("model");
    let key = ".local/share/hssm/keys/b4cd2ad3e033551f4ea4b78f40c085ea/secret.key";
    site.write(key, read("TEST-ONLY-stream-secret.key"));
    site.write("state", read("state"));
    site.write("in.csv", "0.25\n");
    let report = site.json("stream --model model --input in.csv --state state");
    assert_close(&scores(&report, 0), &[-0.625, 0.625]);
}

#[test]
fn a_version_1_store_is_served_on_the_version_1_routes() {
    let (site, [(client, _), (listener, _)]) = (V1.site("model"), roles());
    let step = |value| listener.encrypt(&[Samples::new(1, vec![value]).unwrap().into()]).unwrap();
    let (owner, stream_key) = (Fingerprint::from([7; 16]), listener.eval_key().unwrap());
    let [id, key] = [&owner.as_bytes()[..], &read("eval.key")].map(Fingerprint::of);
    let store = |name: String, bytes: &[u8]| {
        site.store.write(&format!("v1/bf6cf55e7865ebc6acf1610bf18f1269/{name}"), bytes)
    };
    store(format!("keys/{key}"), &read("eval.key"));
    store(format!("stream-keys/{id}"), stream_key.as_bytes());
    store(format!("streams/{id}/snapshots/00000000000000000002"), &read("state"));
    store(format!("streams/{id}/steps/00000000000000000003"), step(0.25).as_bytes());

    let replica = site.serve("");
    let answer = |route: &str, body: &[u8]| -> Value {
        serde_json::from_str(&call(&replica, route, body).1).unwrap()
    };
    let score = |client: &Client, route: &str, body: &[u8]| {
        let (_, reply) = finish(begin(&replica, route, body.len()), body);
        client.decrypt(&reply.into()).unwrap()[0].scores[1]
    };
    assert_close(
        &[score(&client, &format!("POST /v1/keys/{key}/evaluate"), &read("request"))],
        &[1.125],
    );
    assert_eq!(answer(&format!("GET /v1/streams/{id}"), b"")["steps"], 3);
    let progress = answer(&format!("PUT /v1/streams/{id}/steps/4"), step(1.0).as_bytes());
    assert_eq!((&progress["steps"], &progress["applied"]), (&json!(4), &json!(true)));
    assert_close(&[score(&listener, &format!("GET /v1/streams/{id}/readout"), b"")], &[1.3125]);
    assert_eq!(
        call(&replica, &format!("DELETE /v1/streams/{id}\nhssm-owner: {owner}"), b"").0,
        204
    );
    assert_eq!(answer(&format!("GET /v1/streams/{id}"), b"")["code"], "unknown_stream");

    let key = &answer("POST /v1/keys", stream_key.as_bytes())["id"];
    let opened =
        answer("POST /v1/streams", json!({ "key": key, "streams": 2 }).to_string().as_bytes());
    assert!(opened["id"].is_string() && opened["owner"].is_string());
    let model = answer("GET /v1/model", b"");
    assert!(
        ["model", "backend", "schedule", "files", "max_body_bytes"]
            .iter()
            .all(|key| model.get(key).is_some())
    );
    assert_eq!(answer("GET /v1/model/files/encoder.json", b"")["version"], 1);
}

#[test]
fn the_released_flags_and_json_keys_stay() {
    let site = V1.site("model");
    std::os::unix::fs::symlink(path("models/hssm-lm"), site.path("lm")).unwrap();
    site.write("in.tsv", "text\tlabel\nsuperb\tpositive\n");
    assert_interface_stays(&site, V1);
}
