//! The flags and JSON keys of release 0.1.1, which every later version must keep.

use std::fs;
use std::process::Command;

use serde_json::Value;

/// The files that the lines of `interface.txt` name.
fn inputs() -> [(&'static str, String); 3] {
    let rows = |row: fn(usize) -> String| String::from_iter((0..40).map(row));
    let review = |at: usize| ["a fine film\tgood\n", "a dull film\tbad\n"][at % 2].into();
    let tagged = |at: usize| {
        ["__label__a __label__b x y\n", "__label__a x\n", "__label__b y\n"][at % 3].into()
    };
    let sample = |at: usize| format!("t{},{},{},{at}.5\n", at / 4, at as f32 / 7.0, at % 3);
    [
        ("reviews.tsv", format!("text\tlabel\n{}", rows(review))),
        ("tags.txt", rows(tagged)),
        ("log.csv", format!("trial,x,y,wear\n{}", rows(sample))),
    ]
}

#[test]
fn the_flags_and_json_keys_of_the_second_release_stay() {
    let folder = tempfile::tempdir().unwrap();
    for (name, content) in inputs() {
        fs::write(folder.path().join(name), content).unwrap();
    }

    for line in include_str!("v2/interface.txt").lines() {
        let (arguments, names) = line.split_once(": ").unwrap();
        let mut train = Command::new(env!("CARGO_BIN_EXE_train"));
        train.args(arguments.split(' ')).current_dir(folder.path());
        let output = train.env_clear().env("HF_HUB_OFFLINE", "1").output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));

        let printed = String::from_utf8(output.stdout).unwrap();
        let report = serde_json::from_str::<Value>(&printed).ok();
        for name in names.split(' ') {
            let is_key = report.as_ref().is_some_and(|report| report.pointer(name).is_some());
            let is_flag = printed.split_whitespace().any(|word| word == name);
            assert!(is_key || is_flag, "`train {arguments}` has lost {name}");
        }
    }
}
