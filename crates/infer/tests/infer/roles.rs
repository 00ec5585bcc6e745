//! `keygen`, `encrypt`, `eval` and `decrypt`.

use std::os::unix::fs::{PermissionsExt, symlink};
use std::process::Stdio;

use hssm_core::backend::conformance::Samples;
use hssm_core::model::Steps;

use crate::{Site, assert_close, json_lines, scores};

const EVAL: &str = "eval --model model --key keys/eval.key --input request --out reply";
const DECRYPT: &str = "decrypt --model model/client --key keys/secret.key --input reply";

#[test]
fn one_key_set_serves_any_batch_under_either_key() {
    let diagonal = || Samples::new(1).diagonal(Steps::Any, 3);
    for (model, flag) in [
        (diagonal(), ""),
        (diagonal(), " --schedule folded"),
        (Samples::new(1).stack(Steps::Fixed(2)), ""),
    ] {
        let site = Site::with(model.unwrap());
        // The client's commands must do without the weights.
        std::fs::rename(site.path("model/client"), site.path("client")).unwrap();
        let keys = site.json(&format!("keygen --model client --out keys{flag}"));
        assert_eq!(keys["bytes"]["eval_key"], site.read("keys/eval.key").len());
        for (key, count) in [("secret", 1), ("public", 3), ("public", 4200)] {
            site.write("in.jsonl", json_lines((0..count).map(|at| at..at + 2)));
            site.text(&format!(
                "encrypt --model client --key keys/{key}.key --input in.jsonl --out request"
            ));
            let sizes = &site.json(EVAL)["bytes"];
            assert_eq!(
                [&sizes["request"], &sizes["reply"]],
                [site.read("request").len(), site.read("reply").len()].map(Into::into).each_ref()
                    as [&serde_json::Value; 2]
            );
            let report = site.json("decrypt --model client --key keys/secret.key --input reply");
            (0..count).for_each(|at| assert_close(&scores(&report, at), &site.exact(at..at + 2)));
        }
    }
}

#[test]
fn one_process_reports_the_sizes_of_the_files() {
    let site = Site::new();
    site.write("in.jsonl", json_lines([0..5, 5..7]));
    site.text("keygen --model model --out keys");
    site.text("encrypt --model model --key keys/secret.key --input in.jsonl --out request");
    assert_eq!(site.json(EVAL)["bytes"], site.json("--model model --input in.jsonl")["bytes"]);
}

#[test]
fn a_secret_key_is_private_and_never_overwritten_unasked() {
    let site = Site::new();
    site.write("in.jsonl", json_lines(Some(0..2)));
    site.text("keygen --model model --out keys");
    let secret = site.read("keys/secret.key");
    assert_eq!(
        site.path("keys/secret.key").metadata().unwrap().permissions().mode() & 0o777,
        0o600
    );
    site.fails("keygen --model model --out keys", 1, "--force");
    site.fails(
        "encrypt --model model --key keys/public.key --input in.jsonl --out keys/secret.key",
        1,
        "is a secret key",
    );
    site.fails(&EVAL.replace("reply", "model/model.safetensors"), 2, "can't also be the output");
    std::fs::remove_file(site.path("keys/eval.key")).unwrap();
    std::fs::create_dir(site.path("keys/eval.key")).unwrap();
    site.fails("keygen --model model --out keys --force", 1, "is a folder");
    std::fs::remove_dir(site.path("keys/eval.key")).unwrap();
    assert!(site.read("keys/secret.key") == secret);
    site.text("keygen --model model --out keys --force");
    assert!(site.read("keys/secret.key") != secret);
}

#[test]
fn no_link_leads_a_write_to_another_key_set_or_a_model() {
    let site = Site::new();
    site.text("keygen --out keys");
    let keys = || ["keys/secret.key", "keys/public.key"].map(|name| site.read(name));
    let before = keys();
    std::fs::create_dir(site.path("more")).unwrap();
    for (target, link) in [
        ("keys/secret.key", "more/eval.key"),
        ("keys/public.key", "more/public.key"),
        ("keys/secret.key", "key.csv"),
        ("model/model.safetensors", "model.csv"),
    ] {
        symlink(site.path(target), site.path(link)).unwrap();
    }
    site.text("keygen --out more");
    site.fails("--text a --output key.csv", 1, "is a secret key");
    site.fails("--model model --text a --output model.csv", 2, "is an input");
    site.fails("encrypt --key keys/secret.key --text a --out /dev/fd/1", 2, "is standard output");
    site.fails("keygen --out -", 1, "name a path");
    assert!(keys() == before);
}

#[test]
fn the_wrong_key_model_or_kind_is_named() {
    let site = Site::new();
    site.install("other", &Samples::new(2).diagonal(Steps::Any, 1).unwrap());
    site.write("in.jsonl", json_lines(Some(0..2)));
    site.text("keygen --model model --out keys");
    site.text("keygen --model model --out strange");
    site.text("encrypt --model model --key keys/secret.key --input in.jsonl --out request");
    site.fails(&EVAL.replace("keys/", "strange/"), 1, "was made under key");
    site.fails(&EVAL.replace("l model", "l other"), 1, "was made for model");
    site.fails(&EVAL.replace("eval.key", "secret.key"), 1, "must never leave the client");
    site.fails(&format!("{EVAL} --backend sim"), 2, "encrypts nothing");
    assert!(!site.path("reply").exists());
    site.text(EVAL);
    site.fails(&DECRYPT.replace("keys/", "strange/"), 1, "was made under key");
    site.fails(&DECRYPT.replace("model/", "other/"), 1, "was made for model");
    site.fails(&DECRYPT.replace("secret.key", "public.key"), 1, "found a public key");
    site.fails(&DECRYPT.replace("reply", "request"), 1, "found a request");
}

#[test]
fn the_three_steps_join_in_a_pipe() {
    let site = Site::new();
    site.write("in.jsonl", json_lines(Some(0..4)));
    site.text("keygen --model model --out keys");
    let encrypt = "encrypt --model model --key keys/secret.key --input in.jsonl --out -";
    site.fails(&format!("{encrypt} --json"), 2, "drop --json");
    let pass = |arguments: &str, input: Stdio| {
        let mut command = site.command(arguments);
        command.stdin(input).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap()
    };
    let mut first = pass(encrypt, Stdio::null());
    let eval = EVAL.replace("request", "-").replace("reply", "-");
    let mut second = pass(&eval, first.stdout.take().unwrap().into());
    let last = pass(&DECRYPT.replace("reply", "- --json"), second.stdout.take().unwrap().into());
    let report = serde_json::from_slice(&last.wait_with_output().unwrap().stdout).unwrap();
    assert!(first.wait().unwrap().success() && second.wait().unwrap().success());
    assert_close(&scores(&report, 0), &site.exact(0..4));
    site.fails(&DECRYPT.replace("reply", "-"), 1, "standard input");
}
