//! `train lm`.

use std::fs;
use std::process::Stdio;
use std::time::Duration;

use hssm_features::{Dataset, Example};
use serde_json::Value;

use super::{Folder, QUICK, mock_hub, parquet, report};

const SMALL: &str = "lm --width 8 --hidden 8 --readout 8 --context 4 --batch 64";
const TEXTS: &str = "--data text.txt --validation text.txt";

fn text() -> String {
    "\n = Title = \n\n one , two , three\n".repeat(40)
}

fn folder() -> Folder {
    let folder = Folder::new();
    fs::write(folder.path("text.txt"), text()).unwrap();
    folder
}

fn figures(report: &Value) -> [f64; 6] {
    ["perplexity", "top1", "top5", "mrr", "vocabulary", "tokens"]
        .map(|key| report[key].as_f64().unwrap())
}

#[test]
fn evaluate_repeats_the_figures_of_each_kind() {
    let folder = folder();
    for arch in ["hssm", "poly-attention"] {
        for form in ["", "--he-ready"] {
            let trained = folder.report(&format!("{SMALL} {TEXTS} --out m --arch {arch} {form}"));
            let scored = folder.report("lm --evaluate m --validation text.txt");
            assert_eq!(figures(&trained), figures(&scored));
            assert!(scored["architecture"] == arch && scored["he_ready"] == !form.is_empty());
            assert_eq!(scored["tokens"], 40 * 10);
        }
    }
}

#[test]
fn a_killed_run_goes_on_to_the_same_files() {
    let (folder, flags) = (folder(), format!("{SMALL} {TEXTS} --epochs 100"));
    let mut run = folder.command(&format!("{flags} --out a --checkpoint-every 0"));
    let mut run = run.stderr(Stdio::null()).spawn().unwrap();
    while !folder.path("a/checkpoint.safetensors").exists() && run.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(5));
    }
    run.kill().unwrap();
    run.wait().unwrap();
    folder.assert_fails(&format!("{flags} --out a --seed 1"), 1, "--restart");
    let resumed = folder.command(&format!("{flags} --out a")).output().unwrap();
    assert!(String::from_utf8_lossy(&resumed.stderr).contains("resuming after step"));
    folder.report(&format!("{flags} --out b"));
    let mut files = folder.files("a");
    // The kill may have cut a draft short.
    files.retain(|path, _| !path.to_string_lossy().starts_with('.'));
    assert!(files == folder.files("b"));

    fs::write(folder.path("a/checkpoint.safetensors"), "cut").unwrap();
    folder.report(&format!("{SMALL} {TEXTS} --out a --restart"));
}

#[test]
fn bad_input_is_refused_before_training() {
    let folder = folder();
    fs::write(folder.path("blank.txt"), " \n\n").unwrap();
    folder.report(&format!("{QUICK} --out classifier"));
    for (flags, status, part) in [
        ("--data text.txt --out m", 2, "--validation"),
        ("--data text.txt --validation text.txt --out m --width 100", 2, "power of two"),
        ("--evaluate m --validation text.txt --he-ready", 2, "cannot be used with"),
        ("--data text.txt --validation gone.txt --out m", 1, "gone.txt"),
        ("--data blank.txt --validation text.txt --out m", 1, "nothing to read"),
        ("--data text.txt --validation text.txt --out text.txt", 1, "is a file"),
        ("--evaluate classifier --validation text.txt", 1, "is a classifier"),
    ] {
        folder.assert_fails(&format!("lm {flags}"), status, part);
    }
    assert!(!folder.path("m").exists());
}

#[test]
fn the_hub_gives_the_figures_of_the_same_text_in_a_file() {
    let (folder, text) = (folder(), text());
    let rows: Vec<_> = text.lines().map(|line| Example::Text(line.into())).collect();
    let labels = vec!["pos".into(); rows.len()];
    let file = parquet(&Dataset::new(rows, Some(labels)));
    let base = "/datasets/Salesforce/wikitext/resolve/main/wikitext-2-v1";
    let files = ["train", "validation"]
        .map(|split| (format!("{base}/{split}-00000-of-00001.parquet"), file.clone()));
    let mut online = folder.command(&format!("{SMALL} --dataset wikitext-2 --out a --json"));
    online.env_remove("HF_HUB_OFFLINE").env("HF_ENDPOINT", mock_hub(files.into()));
    let local = folder.report(&format!("{SMALL} {TEXTS} --out b"));
    assert_eq!(figures(&report(online.output().unwrap())), figures(&local));
}
