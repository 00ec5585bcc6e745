//! The `train` binary: its output, its exit status and what it leaves on disk.

mod data;
mod idle;
mod lm;

use std::collections::BTreeMap;
use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::path::PathBuf;
use std::process::{Command, Output};

use serde_json::{Value, json};

use crate::{embeddings, tasks};

const QUICK: &str = "--data train.tsv --embeddings scratch --epochs 3";

/// A working folder with `train.tsv` and `test.tsv`, cut off from the real hub.
struct Folder(tempfile::TempDir);

impl Folder {
    fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        fs::write(folder.path("train.tsv"), tasks::as_tsv(&tasks::keywords(200, 2, 1))).unwrap();
        fs::write(folder.path("test.tsv"), tasks::as_tsv(&tasks::keywords(50, 2, 2))).unwrap();
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn command(&self, flags: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_train"));
        command.args(flags.split_whitespace()).current_dir(self.0.path()).env_clear();
        command.env("HF_HOME", self.path("cache")).env("HF_HUB_OFFLINE", "1");
        command
    }

    #[track_caller]
    fn report(&self, flags: &str) -> Value {
        report(self.command(flags).arg("--json").output().unwrap())
    }

    #[track_caller]
    fn assert_fails(&self, flags: &str, status: i32, part: &str) {
        let output = self.command(flags).output().unwrap();
        let message = String::from_utf8(output.stderr).unwrap();
        assert_eq!(
            (output.status.code(), &output.stdout[..]),
            (Some(status), &[][..]),
            "{flags}: {message}"
        );
        assert!(message.contains(part) && !message.contains("epoch 1/"), "{flags}: {message}");
    }

    /// Every file under a folder, by its path in there.
    fn files(&self, name: &str) -> BTreeMap<PathBuf, Vec<u8>> {
        let (mut files, mut left) = (BTreeMap::new(), vec![self.path(name)]);
        while let Some(path) = left.pop() {
            match fs::read_dir(&path) {
                Ok(entries) => left.extend(entries.map(|entry| entry.unwrap().path())),
                Err(_) => {
                    _ = files.insert(
                        path.strip_prefix(self.path(name)).unwrap().into(),
                        fs::read(&path).unwrap(),
                    )
                }
            }
        }
        files
    }
}

#[track_caller]
fn report(output: Output) -> Value {
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

#[test]
fn a_seed_fixes_the_bytes_whatever_the_threads_and_the_validation_file() {
    let folder = Folder::new();
    let first = folder.report(&format!("{QUICK} --out a --validation test.tsv"));
    assert_eq!(
        (&first["train_examples"], &first["validation_accuracy"]),
        (&json!(200), &json!(1.0))
    );
    let mut second = folder.command(&format!("{QUICK} --out b --json"));
    let second = report(second.env("RAYON_NUM_THREADS", "5").output().unwrap());
    assert_eq!(second.get("validation_accuracy"), None);
    folder.report(&format!("{QUICK} --out c --seed 1"));
    // Only the report tells of the validation file.
    let [a, b, c] = ["a", "b", "c"].map(|name| {
        let mut files = folder.files(name);
        files.remove(&PathBuf::from("report.html")).unwrap();
        files
    });
    assert!(a == b && a != c);
}

#[test]
fn labels_keep_their_spelling_or_take_new_names() {
    let folder = Folder::new();
    fs::write(folder.path("n.tsv"), "text\tlabel\nten\t10\ntwo\t02\nless\t-1\n").unwrap();
    let numbers = "--data n.tsv --embeddings scratch --epochs 1 --out m";
    assert_eq!(folder.report(numbers)["labels"], json!(["-1", "02", "10"]));
    let report = folder.report(&format!(
        "{QUICK} --out m --validation test.tsv --label-names neg=worse,pos=better"
    ));
    assert_eq!(
        (&report["labels"], &report["validation_accuracy"]),
        (&json!(["worse", "better"]), &json!(1.0))
    );
}

#[test]
fn wrong_usage_exits_with_2_and_writes_nothing() {
    let folder = Folder::new();
    for (flags, part) in [
        ("--arch lstm", "final-attention"),
        ("--chunks 0", "--chunks must be from 1"),
        ("--layers 9", "--layers must be from 1 to 8"),
        ("--threads 0", "--threads"),
        ("--chunks 2 --per-token", "--per-token"),
        ("--decays 1.5", "from 0 to 1"),
        ("--decays -0.5,0.5", "from 0 to 1"),
        ("--decays NaN", "from 0 to 1"),
        ("--decays 1 --per-token", "0.9999"),
        ("--decays 0.5,0.9 --arch hssm", "one decay"),
        ("--decays 0.5 --arch naive", "public decays"),
        ("--layers 2 --arch full-attention", "one layer"),
        ("--recipe paper", "--embeddings scratch"),
        ("--learning-rate 0", "positive"),
        ("--window 3", "numeric"),
        ("--label-names 0=no", "\"neg\", \"pos\""),
        ("--chunks 65536 --width 4096", "smaller --width"),
        ("--dataset sst2", "--dataset"),
        ("--recipe deep", "--embeddings scratch needs --recipe trained"),
        ("--client-from builtin:sentiment", "drop --embeddings"),
    ] {
        folder.assert_fails(&format!("{QUICK} --out m {flags}"), 2, part);
    }
    folder.assert_fails("--data train.tsv --out m --client-from builtin:x", 2, "builtin:sentiment");
    folder.assert_fails("--out m", 2, "--data");
    folder.assert_fails("--json lm", 2, "put the subcommand first");
    folder.assert_fails(QUICK, 2, "--out");
    assert!(!folder.path("m").exists());
}

#[test]
fn a_failure_exits_with_1_and_keeps_the_old_model() {
    let folder = Folder::new();
    folder.report(&format!("{QUICK} --out m"));
    let before = folder.files("m");
    fs::write(folder.path("one.tsv"), "text\tlabel\ngood\tyes\nfine\tyes\n").unwrap();
    fs::write(folder.path("series.jsonl"), "{\"values\":[1,2],\"label\":\"pos\"}\n").unwrap();
    for (flags, part) in [
        ("--data missing.tsv", "missing.tsv"),
        ("--data one.tsv", "2 to 1024 classes"),
        ("--data train.tsv --validation one.tsv", "spell them alike"),
        ("--data train.tsv --validation series.jsonl", "of one kind"),
        ("--data train.tsv --embeddings own/name", "hf:OWNER/NAME"),
        ("--data train.tsv", "--embeddings scratch"),
        ("--data train.tsv", "--client-from builtin:sentiment"),
        (&format!("{QUICK} --learning-rate 1e30"), "diverged"),
    ] {
        folder.assert_fails(&format!("{flags} --out m"), 1, part);
    }
    assert!(folder.files("m") == before);
}

#[test]
fn an_export_replaces_a_whole_model_and_nothing_else() {
    let folder = Folder::new();
    folder.report(&format!("{QUICK} --out m"));
    fs::write(folder.path("m/notes.txt"), "mine").unwrap();
    fs::write(folder.path("w.vec"), "good 1 0\nbad 0 1\n").unwrap();
    folder.report("--data train.tsv --recipe paper --embeddings w.vec --width 4 --out m");
    let expected = [
        "client/encoder.json",
        "client/plan.json",
        "client/table.safetensors",
        "model.safetensors",
        "notes.txt",
        "report.html",
    ];
    assert_eq!(Vec::from_iter(folder.files("m").into_keys()), expected.map(PathBuf::from));
    fs::write(folder.path("m/client/mine.txt"), "mine").unwrap();
    folder.assert_fails(&format!("{QUICK} --out m"), 1, "client/mine.txt");
    folder.assert_fails(&format!("{QUICK} --out train.tsv/m"), 1, "is a file");
    std::fs::create_dir_all(folder.path("other/client")).unwrap();
    std::fs::write(folder.path("other/model.safetensors"), "").unwrap();
    folder.assert_fails(&format!("{QUICK} --out other/client"), 1, "half of another model");
}

#[test]
fn a_data_set_and_a_table_come_from_the_hub_and_then_from_its_cache() {
    let folder = Folder::new();
    let (tokenizer, weights) = embeddings::checkpoint();
    let split = |name| {
        format!("/datasets/stanfordnlp/sst2/resolve/main/data/{name}-00000-of-00001.parquet")
    };
    let files = BTreeMap::from([
        (split("train"), parquet(&tasks::keywords(200, 2, 1))),
        (split("validation"), parquet(&tasks::keywords(50, 2, 2))),
        ("/own/name/resolve/main/tokenizer.json".into(), tokenizer.into_bytes()),
        ("/own/name/resolve/main/model.safetensors".into(), weights),
    ]);
    let endpoint = mock_hub(files);
    let flags = "--dataset sst2 --embeddings hf:own/name --epochs 3";
    let mut online = folder.command(&format!("{flags} --out a --json"));
    let online =
        report(online.env_remove("HF_HUB_OFFLINE").env("HF_ENDPOINT", endpoint).output().unwrap());
    assert_eq!(
        (&online["train_examples"], &online["validation_accuracy"]),
        (&json!(200), &json!(1.0))
    );
    folder.report(&format!("{flags} --out b"));
    assert!(folder.files("a") == folder.files("b"));
}

/// Serves files by their paths on loopback, and gives its address.
fn mock_hub(files: BTreeMap<String, Vec<u8>>) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let endpoint = format!("http://{}", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for mut stream in listener.incoming().map(Result::unwrap) {
            let lines = BufReader::new(&stream).lines().map(Result::unwrap);
            let request: Vec<String> = lines.take_while(|line| !line.is_empty()).collect();
            let body = &files[request[0].split(' ').nth(1).unwrap()];
            let length = body.len();
            let headers =
                format!("x-repo-commit: c0ffee\r\netag: \"e{length}\"\r\ncontent-length: {length}");
            write!(stream, "HTTP/1.1 200 OK\r\nconnection: close\r\n{headers}\r\n\r\n").unwrap();
            if request[0].starts_with("GET") {
                stream.write_all(body).unwrap();
            }
        }
    });
    endpoint
}

/// The columns of the hub's SST-2.
fn parquet(data: &hssm_features::Dataset) -> Vec<u8> {
    use parquet::data_type::{ByteArray, ByteArrayType, Int64Type};
    let schema = "message sst2 { required int64 idx; required binary sentence (UTF8); required int64 label; }";
    let schema = parquet::schema::parser::parse_message_type(schema).unwrap();
    let mut writer = parquet::file::writer::SerializedFileWriter::new(
        Vec::new(),
        schema.into(),
        Default::default(),
    )
    .unwrap();
    let rows = tasks::as_tsv(data);
    let rows = rows.lines().skip(1).map(|row| row.split_once('\t').unwrap());
    let (texts, labels): (Vec<_>, Vec<_>) =
        rows.map(|(text, label)| (ByteArray::from(text), i64::from(label == "pos"))).unzip();
    let mut group = writer.next_row_group().unwrap();
    for numbers in [Some(Vec::from_iter(0..labels.len() as i64)), None, Some(labels)] {
        let mut column = group.next_column().unwrap().unwrap();
        match numbers {
            Some(numbers) => column.typed::<Int64Type>().write_batch(&numbers, None, None).unwrap(),
            None => column.typed::<ByteArrayType>().write_batch(&texts, None, None).unwrap(),
        };
        column.close().unwrap();
    }
    group.close().unwrap();
    writer.into_inner().unwrap()
}

#[test]
fn the_released_flags_and_json_keys_stay() {
    let folder = Folder::new();
    for line in include_str!("../v1/interface.txt").lines() {
        let (flags, names) = line.split_once(": ").unwrap();
        let output = String::from_utf8(folder.command(flags).output().unwrap().stdout).unwrap();
        let words: Vec<&str> = output.split([' ', '\n', '"']).collect();
        names
            .split(' ')
            .for_each(|name| assert!(words.contains(&name), "`train {flags}` has lost {name}"));
    }
}

#[test]
fn a_flag_that_only_the_trained_recipe_takes_implies_it() {
    let folder = Folder::new();
    embeddings::write_vec(&folder.path("w.vec"));
    for flags in
        ["--embeddings scratch", "--embeddings w.vec --ngrams 2", "--embeddings w.vec --arch hssm"]
    {
        let report = folder.report(&format!("--data train.tsv --epochs 1 --out m {flags}"));
        assert_eq!(report["recipe"], "trained", "{flags}");
    }
}

#[test]
fn the_report_says_which_recipe_won_on_numeric_data() {
    let folder = Folder::new();
    fs::write(folder.path("rhythms.jsonl"), tasks::as_json_lines(&tasks::rhythms(24, 1))).unwrap();
    let report = folder.report("--data rhythms.jsonl --out m");
    let first = &report["cross_validation"][0];
    assert_eq!(report["recipe"], "light");
    assert_eq!((&first["front_end"], &first["chosen"]), (&json!("bank"), &json!(true)));
}

#[test]
fn a_note_names_its_file_once() {
    let folder = Folder::new();
    fs::write(folder.path("gap.tsv"), "text\tlabel\ngood\tyes\n\nbad\tno\n").unwrap();
    let mut command = folder.command("--data gap.tsv --embeddings scratch --epochs 1 --out m");
    let said = String::from_utf8(command.output().unwrap().stderr).unwrap();
    assert_eq!(said.lines().next(), Some("note: gap.tsv: skipped line 3 (empty)"));
}
