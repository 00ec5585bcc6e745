//! What a client takes from a server, and from its own folder.

use std::fs::File;
use std::time::{Duration, SystemTime};

use hssm_core::backend::conformance::Samples;
use hssm_core::model::Steps;
use hssm_features::Encoder;
use hssm_infer::{Bundle, Client, Fingerprint, Remote, Schedule};
use serde_json::{Value, json};

use crate::mock::{Mock, edit_json};
use crate::{Site, assert_close, assert_fails, json_lines, scores, steps, stored};

const CACHE: &str = ".cache/hssm/bundles";

fn site() -> Site {
    let site = Site::new();
    site.write("in.jsonl", json_lines(Some(0..3)));
    site
}

fn hash(site: &Site) -> String {
    site.json("plan --model model")["bundle_hash"].as_str().unwrap().into()
}

/// The site's settings with other labels, which is another bundle that works.
fn relabelled(site: &Site) -> Vec<u8> {
    let mut settings = site.read("model/client/encoder.json");
    edit_json(&mut settings, |settings| settings["labels"] = json!(["a", "b"]));
    settings
}

pub fn has_note(report: &Value, part: &str) -> bool {
    report["notes"].as_array().unwrap().iter().any(|note| note.as_str().unwrap().contains(part))
}

#[test]
fn the_hash_covers_every_file() {
    let site = site();
    let line =
        |name| format!("{}  {name}\n", blake3::hash(&site.read(&format!("model/client/{name}"))));
    let lines = ["encoder.json", "plan.json", "table.safetensors"].map(line).concat();
    assert_eq!(hash(&site), blake3::hash(lines.as_bytes()).to_string());
}

#[test]
fn a_pin_refuses_any_other_bundle_before_anything_is_kept_or_sent() {
    let (site, ask) =
        (site(), |url: &str, pin: &str| format!("--server {url} --input in.jsonl --pin {pin}"));
    let (real, pin) = (site.serve(""), hash(&site));
    let other = Mock::serving(&real, "encoder.json", relabelled(&site));
    site.fails(&ask(&other.url, &pin), 1, &format!("--pin asks for {pin}"));
    assert!(other.calls().iter().all(|call| call.route.starts_with("GET")));
    assert!(!site.path(CACHE).exists() && !site.path(".local").exists());

    let last_digit = if pin.ends_with('0') { '1' } else { '0' };
    let near = format!("{}{last_digit}", &pin[..63]);
    site.fails(&ask(&real.url, &near), 1, "the server's bundle has the hash");
    site.fails(&format!("{} --model model", ask(&real.url, &near)), 1, "--model has the hash");
    site.fails(&ask(&real.url, &pin[..32]), 2, "64 hexadecimal digits");
    assert_close(&scores(&site.json(&ask(&real.url, &pin)), 0), &site.exact(0..3));
}

#[test]
fn a_local_model_is_used_and_nothing_is_fetched() {
    let site = site();
    site.install("other", &Samples::new(2).diagonal(Steps::Any, 1).unwrap());
    let real = site.serve("");
    let mock = Mock::serving(&real, "encoder.json", relabelled(&site));
    let ask = format!("--server {} --input in.jsonl --model", mock.url);

    let report = site.json(&format!("{ask} model/client"));
    assert_close(&scores(&report, 0), &site.exact(0..3));
    assert_eq!(report["labels"], json!(["low", "=high"]));
    assert!(mock.calls().iter().all(|call| !call.route.contains("/files/")));

    site.fails(&format!("{ask} other"), 1, "the server has the model");
    assert!(mock.requests().is_empty());
}

#[test]
fn a_known_servers_new_bundle_is_told_of_once() {
    let site = site();
    let (real, mut visits, settings) = (site.serve(""), 0, relabelled(&site));
    let mock = Mock::new(&real, move |call, (_, body)| {
        visits += usize::from(call.route == "GET /v1/model");
        if visits > 2 && call.route == "GET /v1/model" {
            edit_json(body, |info| {
                info["files"]["encoder.json"] = json!(Fingerprint::of(&settings))
            });
        } else if visits > 2 && call.route.ends_with("encoder.json") {
            body.clone_from(&settings);
        }
    });
    let changed = format!("has changed, from {}", hash(&site));
    let visit =
        |()| has_note(&site.json(&format!("--server {} --input in.jsonl", mock.url)), &changed);
    assert_eq!([(); 4].map(visit), [false, false, true, false]);
}

#[test]
fn a_file_that_is_too_large_or_unsound_is_refused_and_not_cached() {
    let site = site();
    let real = site.serve("");
    for (name, bytes, cause) in [
        ("plan.json", (1 << 20) + 1, "plan.json is over the limit of 1048576 bytes"),
        // A million rows, each of a key and three features.
        (
            "table.safetensors",
            (14 << 20) + 1,
            "table.safetensors is over the limit of 14680064 bytes",
        ),
        ("table.safetensors", 14 << 20, "not safetensors"),
    ] {
        let mock = Mock::serving(&real, name, vec![b' '; bytes]);
        site.fails(&format!("--server {} --input in.jsonl", mock.url), 1, cause);
        assert!(!site.path(CACHE).exists());
    }
}

#[test]
fn the_cache_drops_its_oldest_files_and_no_others() {
    let site = site();
    site.write(&format!("{CACHE}/mine.txt"), "kept");
    let old = [1, 2, 3].map(|age: u8| {
        let path = site.path(&format!("{CACHE}/{}", Fingerprint::from([age; 16])));
        let file = File::create(&path).unwrap();
        file.set_len(200 << 20).unwrap();
        file.set_modified(SystemTime::now() - Duration::from_secs(100) * age.into()).unwrap();
        path
    });
    let real = site.serve("");
    site.text(&format!("--server {} --input in.jsonl", real.url));
    assert_eq!(old.map(|path| path.exists()), [true, true, false]);
    assert_eq!(site.path(CACHE).read_dir().unwrap().count(), 6);
}

#[test]
fn no_huge_key_is_made_on_a_servers_word() {
    let site = site();
    let mut plan = site.read("model/client/plan.json");
    let parameters = hssm_core::Parameters::generate(65536, &[45; 12], 4).unwrap();
    edit_json(&mut plan, |plan| {
        let mut only = plan["plans"][0].clone();
        only["parameters"] = json!(parameters);
        only["keys"]["rotations"] = json!(Vec::from_iter(1..200));
        *plan = json!({ "version": 1, "plans": [only] });
    });
    let real = site.serve("");
    let mock = Mock::serving(&real, "plan.json", plan);
    site.fails(
        &format!("--server {} --input in.jsonl --keys keys", mock.url),
        1,
        "asks for an evaluation key of",
    );
    assert!(!site.path("keys").exists());
}

#[test]
fn a_reply_or_readout_longer_than_the_plan_allows_is_not_read() {
    let site = site();
    let real = site.serve("");
    let mock = Mock::new(&real, |call, answer| {
        if call.is_request() || call.route.ends_with("/readout") {
            *answer = (200, vec![0; 8 << 20]);
        }
    });
    site.fails(&format!("--server {} --input in.jsonl", mock.url), 1, "it is longer than");

    let remote = Remote::connect_with_cache(&mock.url, None, None).unwrap();
    let client = Client::generate(remote.bundle(), Schedule::Auto).unwrap();
    let request = client.encrypt(&[steps(0..2)]).unwrap();
    assert_fails(remote.evaluate(&client.eval_key().unwrap(), &request), "it is longer than");
    assert_fails(remote.stream([0; 16].into(), None).read_out(), "it is longer than");
}

#[test]
fn plain_http_is_warned_of_unless_the_host_is_plainly_this_machine() {
    let site = site();
    let real = site.serve("");
    // The resolver takes 127.1 for 127.0.0.1, and the client takes it for a name like any other.
    for (host, is_warned_of) in [("127.0.0.1", false), ("localhost", false), ("127.1", true)] {
        let url = real.url.replace("127.0.0.1", host);
        let report = site.json(&format!("--server {url} --input in.jsonl"));
        assert_eq!(has_note(&report, "plain HTTP"), is_warned_of, "{host}");
    }
}

#[test]
fn another_models_table_or_settings_are_refused() {
    let site = site();
    let (labels, unit) = (vec!["low".into(), "=high".into()], steps(0..9));
    let other =
        Encoder::for_samples(labels, &[unit.samples().unwrap().clone()], Steps::Any, &[0.5; 9]);
    other.unwrap().save(site.path("other")).unwrap();
    site.text("keygen --model model --out keys");

    for name in ["table.safetensors", "encoder.json"] {
        let (path, cause) =
            (format!("model/client/{name}"), format!("{name} does not have the hash"));
        let own = site.read(&path);
        site.write(&path, site.read(&format!("other/{name}")));
        site.fails("--model model --input in.jsonl", 1, &cause);
        site.fails(
            "encrypt --model model/client --key keys/secret.key --input in.jsonl --out x",
            1,
            &cause,
        );
        site.fails("serve --model model --store store --listen 127.0.0.1:0", 1, &cause);
        assert_fails(
            Bundle::from_files(|name| std::fs::read(site.path("model/client").join(name)).ok()),
            &cause,
        );
        site.write(&path, own);
    }

    site.write("model/client/encoder.json", relabelled(&site));
    assert_eq!(site.json("--model model --input in.jsonl")["labels"], json!(["a", "b"]));
}

#[test]
fn a_stored_plan_gains_the_hashes_when_it_is_written_anew() {
    let site = site();
    for (model, command) in [("tokens", "--text good"), ("hssm-lm", "complete --text one")] {
        for name in [
            "encoder.json",
            "plan.json",
            "table.safetensors",
            "tokenizer.json",
            "../model.safetensors",
        ] {
            site.write(
                &format!("{model}/client/{name}"),
                stored::read(&format!("models/{model}/client/{name}")),
            );
        }
        let (write, run) = (
            format!("plan --write --model {model}"),
            format!("{command} --backend plain --model {model}"),
        );
        assert!(!has_note(&site.json(&write), "have changed"));

        let tokenizer = format!("{model}/client/tokenizer.json");
        site.write(&tokenizer, [site.read(&tokenizer), b" ".into()].concat());
        site.fails(&run, 1, "tokenizer.json does not have the hash");
        assert!(has_note(&site.json(&write), "have changed"));
        site.text(&run);
    }
}
