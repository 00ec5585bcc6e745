//! Flags that would be ignored, and outputs that would destroy another file.

use crate::Site;

/// Each is refused before the server, which has no valid address, or any file is touched.
const REFUSED: &[(&str, &str)] = &[
    ("--text a --keys k", "--keys"),
    ("--text a --pin HASH", "--pin"),
    ("--text a --check --pin HASH", "--pin"),
    ("--text a --server s --backend native", "--backend"),
    ("--text a --server s --device 0", "--device"),
    ("--text a --server s --profile paper", "--profile"),
    ("--text a --server s --schedule packed", "--schedule"),
    ("--text a --server s --check", "--check"),
    ("--text a --profile paper --schedule folded", "--schedule"),
    ("--text a --segment 3", "--segment"),
    ("--text a --channels-first", "--channels-first"),
    ("--text a --pad 8", "--pad"),
    ("plan --stream --profile auto", "--profile"),
    ("plan --profile paper --schedule folded", "--schedule"),
    ("encrypt --key keys/secret.key --out o --text a --sheet 1", "--sheet"),
    ("encrypt --key keys/secret.key --out o --text a --pad 8", "--pad"),
    ("stream --input in.txt --missing fill", "--missing"),
    ("stream --model model --input in.txt --hop 2", "--hop"),
    ("complete --model m --text a --token t", "--token"),
    ("complete --model m --text a --check --pin HASH", "--pin"),
    ("complete --model m --text a --check --keys k --state s", "--keys"),
    ("complete --model m --text a --state s --seed 1", "--seed"),
    ("complete --server s --text a --kernel portable", "--kernel"),
    ("complete --server s --text a --check", "--check"),
    ("complete --server s --text a --tokens 0 --temperature 1", "--temperature"),
    ("complete --server s --text a --tokens 2 --temperature 0 --seed 1", "--seed"),
    ("complete --model m --keys k --state s --out o --server s", "--server"),
    ("complete --model m --keys k --state s --out o --tokens 2", "--tokens"),
    ("complete --model m --keys k --state s --out o --top 2", "--top"),
    ("complete --model m --keys k --state s --input i --kernel portable", "--kernel"),
    ("backends --backend sim", "--backend"),
    ("backends --device 0", "--device"),
    ("streams --store . --threads 1", "--threads"),
];

/// Release 0.1.0 accepted each of these.
const WARNED: &[(&str, &str)] = &[
    ("--text a --token t", "--token"),
    ("--text a --check --keys k", "--keys"),
    ("--text a --backend sim --kernel portable", "--kernel"),
    ("--text a --header yes", "--header"),
    ("--text a --skip-lines 1", "--skip-lines"),
    ("--text a --server URL --kernel portable", "--kernel"),
    ("plan --steps 7", "--steps"),
    ("plan --profile paper --backend fides", "--backend"),
    ("encrypt --key keys/secret.key --out o --text a --format csv", "--format"),
    ("encrypt --key keys/secret.key --out o --input in.txt --labels labels.txt", "--labels"),
    ("stream --input in.txt --backend plain --kernel portable", "--kernel"),
    ("complete --model lm --backend plain --text a --temperature 1", "--temperature"),
    ("complete --model lm --backend plain --text a --tokens 1 --temperature 0 --seed 1", "--seed"),
    ("backends --kernel portable", "--kernel"),
    ("backends --threads 1", "--threads"),
];

const IN_USE: &[&str] = &[
    "--text a --kernel portable --threads 1",
    "--text a --backend sim",
    "--text a --server URL --keys k --token t",
    "--input in.txt --labels labels.txt --encoding utf-8",
    "plan --model model --steps 7",
    "complete --model lm --backend plain --text a --tokens 1 --temperature 1 --seed 1",
];

fn site() -> Site {
    let site = Site::new();
    site.write("in.txt", "a gorgeous film\n");
    site.write("labels.txt", "positive\n");
    site.text("keygen --out keys");
    let language_model = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/v1/models/hssm-lm");
    std::os::unix::fs::symlink(language_model, site.path("lm")).unwrap();
    site
}

#[test]
fn a_flag_that_would_be_ignored_is_refused() {
    let site = site();
    for (arguments, flag) in REFUSED {
        let arguments = arguments.replace("HASH", &"0".repeat(64));
        site.fails(&arguments, 2, &format!(", so drop {flag}\n"));
    }
}

#[test]
fn one_that_the_first_release_accepted_gets_a_warning() {
    let site = site();
    let replica = site.serve("--model builtin:default");
    let url = format!("{}/v1/models/default", replica.url);
    let ignored = |arguments: &str| {
        let mut command = site.command(&format!("{} --json", arguments.replace("URL", &url)));
        // Variables are no flags, and so get no warning.
        let output =
            command.env("HSSM_TOKEN", "t").env("HSSM_KERNEL", "portable").output().unwrap();
        let said = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.success(), "{arguments}: {said}");

        let report: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
        let notes = report["notes"].as_array().unwrap().iter().map(|note| note.as_str().unwrap());
        let warnings = notes.filter(|note| said.contains(&format!("warning: {note}\n")));
        let flags =
            warnings.filter_map(|note| note.strip_suffix(" is ignored")?.rsplit(' ').next());
        Vec::from_iter(flags.map(String::from))
    };
    for &(arguments, flag) in WARNED {
        assert_eq!(ignored(arguments), [flag], "{arguments}");
    }
    for arguments in IN_USE {
        assert_eq!(ignored(arguments), [""; 0], "{arguments}");
    }
}

#[test]
fn two_files_of_one_name_are_refused_before_either_exists() {
    let site = site();
    std::os::unix::fs::symlink("new", site.path("link")).unwrap();
    let (eval, complete) =
        ("eval --key keys/eval.key --input in.txt", "complete --model lm --text a --keys k");
    for arguments in [
        format!("{eval} --state new --out new"),
        format!("{eval} --state new --out ./keys/../new"),
        format!("{eval} --state new/state --out new/other/../state"),
        format!("{eval} --state new --out link"),
        format!("{complete} --state new --out new"),
        format!("{complete} --state new --out k/eval.key"),
        format!("{complete} --state k/secret.key --out new"),
        format!("{complete} --state k/secret.key --server s"),
        "stream --input in.txt --keys k --state k/secret.key".into(),
        "stream --input in.txt --keys k --state k".into(),
    ] {
        site.fails(&arguments, 2, "can't also be the output");
    }
    assert!(!site.path("new").exists() && !site.path("k").exists());
}
