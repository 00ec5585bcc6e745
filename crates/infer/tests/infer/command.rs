//! `infer` in one process, and `infer plan`.

mod flags;

use std::process::Stdio;

use hssm_core::Model;
use hssm_core::backend::conformance::Samples;
use hssm_core::model::{Affine, Block, Carry, Network, Path, Steps};

use crate::{Site, assert_close, json_lines, scores};

#[test]
fn the_built_in_model_classifies_under_encryption() {
    let site = Site::new();
    let report = site.json("--check --text a~gorgeous,~witty~film --text a~dull,~lifeless~mess --text= --text qzxv~ζζζ");
    let labels = [0, 1].map(|at| report["predictions"][at]["label"].as_str().unwrap());
    assert_eq!(labels, ["positive", "negative"]);
    assert_eq!(report["labels"], serde_json::json!(["negative", "positive"]));
    assert_eq!((&report["backend"], &report["examples"]), (&"openfhe".into(), &4.into()));
    assert_eq!(report["check"]["class_match"], 1.0);
    let error = report["check"]["max_abs_error"].as_f64().unwrap();
    assert!(error > 0.0 && error < 1e-3);
    assert_eq!(report["parameters"]["security_bits"], 128);
    for stage in ["setup", "keygen", "encrypt", "eval", "decrypt"] {
        assert!(report["milliseconds"][stage].is_number());
    }
    let text = site.text("--text a~gorgeous,~witty~film");
    assert!(text.starts_with("positive") && text.contains("128-bit CKKS"), "{text}");
    let request = text.split("request ").nth(1).unwrap().split(',').next().unwrap();
    assert!(text.contains(&format!("\nYour text was encrypted into {request}, ")), "{text}");
    assert!(!site.text("--text superb --backend sim").contains("was encrypted"));
}

#[test]
fn every_backend_and_kernel_gives_the_plaintext_scores_of_unequal_inputs() {
    let site = Site::new();
    site.write("in.jsonl", json_lines([0..1, 1..9, 9..12]));
    for options in
        ["--backend plain", "--backend sim", "--kernel portable --threads 1", "--backend openfhe"]
    {
        let report = site.json(&format!("--model model --input in.jsonl {options}"));
        [0..1, 1..9, 9..12]
            .into_iter()
            .enumerate()
            .for_each(|(at, range)| assert_close(&scores(&report, at), &site.exact(range)));
        assert_eq!(report["encrypted"], !options.contains("plain") && !options.contains("sim"));
    }
    assert!(site.text("--model model --input in.jsonl --backend sim").contains("encrypts nothing"));
}

#[test]
fn the_papers_profile_reports_its_level() {
    let site = Site::with(Samples::new(1).diagonal(Steps::Fixed(2), 1).unwrap());
    site.write("in.jsonl", json_lines(Some(0..2)));
    let report = site.json("--model model --input in.jsonl --profile paper");
    assert_close(&scores(&report, 0), &site.exact(0..2));
    let facts = ["ring_dimension", "final_level", "noise_scale_degree"]
        .map(|key| report["parameters"][key].clone());
    assert_eq!(facts, [32768, 4, 2]);
    assert!(site.json("plan --model model --profile paper")["bytes"].is_null());
}

#[test]
fn labels_give_an_accuracy_and_text_stays_text_in_the_output() {
    let site = Site::new();
    site.write("in.tsv", "text\tlabel\n=a gorgeous, witty film\tpositive\na dull mess\tpositive\n");
    assert_eq!(site.json("--input in.tsv --output out.csv")["accuracy"], 0.5);
    let table = String::from_utf8(site.read("out.csv")).unwrap();
    assert!(table.contains("'=a gorgeous") && table.contains("score_negative"), "{table}");
    site.fails("--input in.tsv --output in.tsv", 2, "can't also be the output");
    site.fails("--input in.tsv --output out.xlsx", 2, ".csv");
    site.fails("--input a.npy --labels in.tsv --output in.tsv", 2, "can't also be the output");
    site.fails("--input nowhere.tsv --output in.tsv/out.csv", 1, "in.tsv is a file");
}

#[test]
fn a_text_may_start_with_a_dash() {
    let said = Site::new().text("--text --~a~dull~mess --text -5 superb fine --check");
    let texts = said.lines().take(4).map(|line| line.split_once("%  ").unwrap().1);
    assert_eq!(Vec::from_iter(texts), ["-- a dull mess", "-5", "superb", "fine"]);
    assert!(said.contains("100% of classes match"), "{said}");
}

fn scalar_block(carry: Carry, readout: f64) -> Network {
    let path = || Path::new(Affine::identity(3), [0.5, 0.25, -0.05]);
    let output = Affine::dense(vec![readout; 3], vec![0.0]).unwrap();
    Network::Recurrent(vec![Block::new(Affine::identity(3), path(), path(), carry, output)])
}

#[test]
fn a_margin_within_the_error_bound_is_flagged() {
    let site =
        Site::with(Model::new(scalar_block(Carry::Public(vec![0.5]), 0.0), Steps::Any).unwrap());
    site.write("in.jsonl", json_lines(Some(0..2)));
    assert!(site.text("--model model --input in.jsonl").contains("too close to call"));
    assert_eq!(site.json("--text superb")["predictions"][0]["too_close_to_call"], false);
}

#[test]
fn bad_models_and_inputs_get_clear_errors() {
    let site = Site::new();
    site.write("in.jsonl", json_lines(Some(0..2)));
    site.write("empty.txt", "");
    site.fails("--model nowhere --text a", 1, "nowhere/model.safetensors");
    site.fails("--model model/client --text a", 1, "the client's half, with no weights");
    site.fails("--model model/model.safetensors --text a", 1, "name the folder");
    site.fails("keygen --model model/model.safetensors --out keys", 1, "name the model's folder");
    site.fails("--text --json", 2, "a value is required");
    site.fails("--check", 2, "--text <TEXT>...|--input <FILE>");
    site.fails("complete --text a", 2, "--model");
    site.fails("serve --listen 8080", 2, "HOST:PORT");
    site.fails("--input empty.txt", 1, "empty.txt");
    site.fails("--text a --backend seal", 2, "openfhe");
    site.fails("--model model --text a", 1, "text");
    site.fails("--threads 0 --text a", 2, "--threads");
    site.fails("--threads 1 plan", 2, "put the subcommand first");

    let whole = site.read("model/model.safetensors");
    let refused = |bytes: &[u8], cause: &str| {
        site.write("model/model.safetensors", bytes);
        site.fails("--model model --input in.jsonl", 1, cause);
    };
    refused(&whole[..whole.len() - 5], "truncated");
    refused(&[&whole[..whole.len() - 4], &f32::NAN.to_le_bytes()].concat(), "NaN");
    let version = whole.windows(11).position(|bytes| bytes == br#"version\":1"#).unwrap();
    refused(&[&whole[..version + 10], b"7", &whole[version + 11..]].concat(), "upgrade");
    let selective = Carry::Selective(Path::new(Affine::identity(3), [0.5, 0.25, 0.0]));
    let deep = Model::new(scalar_block(selective, 1.0), Steps::Fixed(200)).unwrap();
    refused(&deep.to_bytes().unwrap(), "too deep for any secure ring");
}

#[test]
fn a_plan_foretells_the_run_and_can_be_renewed() {
    let site = Site::with(Samples::new(1).stack(Steps::Fixed(2)).unwrap());
    site.write("in.jsonl", json_lines(Some(0..2)));
    std::fs::remove_file(site.path("model/client/plan.json")).unwrap();
    site.fails("keygen --model model --out keys", 1, "infer plan --write");
    let plan = site.json("plan --model model --write");
    assert!(
        plan["depth"].as_u64().unwrap() > 4
            && plan["operations"]["rotations"].as_u64().unwrap() > 0
    );
    let keys = site.json("keygen --model model/client --out keys");
    assert_eq!(
        (&keys["parameters"], &keys["bytes"]["eval_key"]),
        (&plan["parameters"], &plan["bytes"]["eval_key"])
    );
    let report = site.json("--model model --input in.jsonl");
    assert_close(&scores(&report, 0), &site.exact(0..2));
    assert_eq!(report["bytes"]["request"], plan["bytes"]["request"]);
}

#[test]
fn weights_beside_another_models_client_get_a_warning() {
    let site = Site::new();
    let warned = |arguments| {
        let output = site.command(arguments).env("HSSM_KERNEL", "").output().unwrap();
        assert!(output.status.success());
        String::from_utf8_lossy(&output.stderr).contains("made for other weights")
    };
    site.write("in.jsonl", json_lines(Some(0..2)));
    let other = Samples::new(2).diagonal(Steps::Any, 1).unwrap();
    site.write("model/model.safetensors", other.to_bytes().unwrap());
    let run = "--model model --input in.jsonl";
    assert_eq!([run, "plan --model model --write", run].map(warned), [true, false, false]);
}

#[test]
fn fides_is_planned_for_anywhere_and_never_falls_back_to_the_cpu() {
    let site = Site::new();
    assert_eq!(site.json("plan --backend fides")["schedule"], "levelled");
    site.fails("--text a --device 0", 2, "only with --backend fides");
    let listed = site.json("backends");
    let mut rows = listed["backends"].as_array().unwrap().iter();
    assert_eq!(rows.next().unwrap()["ready"], true);
    let gpu = rows.next().unwrap();
    assert_eq!(gpu["backend"], "fides");
    if gpu["ready"] == true {
        assert_eq!(site.json("--text a --backend fides")["device"]["id"], "0");
    } else {
        for command in ["--text a --backend fides", "backends --test --backend fides"] {
            site.fails(command, 1, gpu["detail"].as_str().unwrap());
        }
    }
    if !cfg!(feature = "fides") {
        site.fails("--text a --backend fides --device cpu", 1, "--features fides");
    }
}

#[test]
fn it_behaves_in_a_shell() {
    let site = Site::new();
    assert!(
        site.text("--help").contains("Examples:")
            && site.text("completions bash").contains("--backend")
    );
    assert_eq!(site.text("--version").trim(), concat!("infer ", env!("CARGO_PKG_VERSION")));
    for task in
        ["plan", "keygen", "encrypt", "eval", "decrypt", "serve", "stream", "complete", "backends"]
    {
        assert!(
            site.text(&format!("{task} --help")).contains(&format!("\n  infer {task}")),
            "{task}"
        );
    }
    site.write("in.txt", "a gorgeous, witty film\n");
    let from_pipe = |output: Stdio| {
        let input = std::fs::File::open(site.path("in.txt")).unwrap();
        site.command("--input -").stdin(input).stdout(output).output().unwrap()
    };
    assert!(from_pipe(Stdio::piped()).stdout.starts_with(b"positive"));
    let unread = from_pipe(std::io::pipe().map(|(_, writer)| writer).unwrap().into());
    assert!(unread.status.success() && unread.stderr.is_empty());
}

#[test]
fn a_backend_can_be_tested_by_name() {
    let report = Site::new().json("backends --test --backend sim");
    assert_eq!(report["passed"].as_array().unwrap().len(), 5);
    let tested = |at: usize| report["benchmarks"][at]["backend"].clone();
    let default = hssm_infer::BackendName::default().name();
    assert_eq!([0, 1, 2].map(tested), [default, default, "sim"]);
}
