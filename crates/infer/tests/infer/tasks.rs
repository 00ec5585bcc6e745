//! Values, several labels and loggers' files, in one process, through files and over HTTP.

use hssm_core::backend::conformance;
use hssm_core::model::Steps;
use hssm_features::{Domain, Encoder, Memory, ReadOptions, Scale, Task, read_labelled};
use serde_json::{Value, json};

use crate::{Site, json_lines, values};

impl Site {
    /// Gives its model some labels and a memory of training.
    fn remember(&self, labels: &[&str], memory: Memory) {
        let (folder, labels) =
            (self.path("model/client"), labels.iter().map(|&label| label.into()).collect());
        let encoder = Encoder::load(&folder).unwrap().relabelled(labels).unwrap();
        encoder.remembering(memory).unwrap().save(&folder).unwrap();
        self.text("plan --write --model model");
    }

    /// The reports on in.jsonl of one process, of the three roles, and of a server's client.
    fn ask_every_way(&self) -> [Value; 3] {
        self.text("keygen --model model --out keys");
        self.text("encrypt --model model --key keys/secret.key --input in.jsonl --out request");
        self.text("eval --model model --key keys/eval.key --input request --out reply");
        let replica = self.serve("");
        [
            self.json("--model model --input in.jsonl --check"),
            self.json("decrypt --model model --key keys/secret.key --input reply"),
            self.json(&format!("--server {} --input in.jsonl", replica.url)),
        ]
    }

    /// Writes in.jsonl with these labels.
    fn write_labelled(&self, labels: [Value; 2]) {
        let text = json_lines([0..3, 3..8]);
        let line =
            |(line, label): (&str, Value)| line.replace('}', &format!(", \"label\": {label}}}\n"));
        self.write("in.jsonl", String::from_iter(text.lines().zip(labels).map(line)));
    }
}

fn memory_of(task: Task) -> Memory {
    let mut memory = Memory::default();
    memory.schema.task = task;
    memory
}

#[test]
fn a_regression_gives_values_and_their_error() {
    let site = Site::new();
    site.remember(
        &["life"],
        Memory { scale: Some(Scale { centre: 80.0, spread: 40.0 }), ..memory_of(Task::Regress) },
    );
    let exact = [0..3, 3..8].map(|steps| 80.0 + 40.0 * site.exact(steps)[1]);
    site.write_labelled([json!(exact[0] + 1.0), json!(exact[1] - 7.0)]);

    let reports = site.ask_every_way();
    for (report, (at, exact)) in
        reports.iter().flat_map(|report| exact.iter().enumerate().map(move |pair| (report, pair)))
    {
        let error = (report["predictions"][at]["value"].as_f64().unwrap() - exact).abs();
        assert!(error <= report["error_bound"].as_f64().unwrap().min(0.04), "{report}");
    }
    for graded in [&reports[0], &reports[2]] {
        assert!(
            (graded["rmse"].as_f64().unwrap() - 5.0).abs() < 0.04
                && graded.get("accuracy").is_none()
        );
    }
    site.text("--model model --input in.jsonl --output out.csv");
    assert!(site.read("out.csv").starts_with(b"value\n"));
}

#[test]
fn a_model_of_several_labels_gives_those_above_zero() {
    let site = Site::with(conformance::Samples::new(1).diagonal(Steps::Any, 3).unwrap());
    let names = ["a", "b", "c"];
    site.remember(&names, memory_of(Task::MultiLabel));
    let given = |steps| {
        json!(Vec::from_iter(
            names.iter().zip(site.exact(steps)).filter(|pair| pair.1 > 0.0).map(|pair| pair.0)
        ))
    };
    let exact = [0..3, 3..8].map(given);
    site.write_labelled([exact[0].clone(), json!(names)]);
    assert_ne!(exact[1], json!(names));

    let reports = site.ask_every_way();
    for report in &reports {
        assert_eq!([0, 1].map(|at| report["predictions"][at]["labels"].clone()), exact);
    }
    assert_eq!(
        (&reports[0]["accuracy"], &reports[0]["check"]["class_match"]),
        (&json!(0.5), &json!(1.0))
    );
    assert_eq!(reports[0]["macro_f1"], reports[2]["macro_f1"]);
}

#[test]
fn a_loggers_file_needs_no_flag_and_its_columns_no_order() {
    let site = Site::new();
    let table = |header: &str, row: fn(usize, &[f32]) -> String| {
        let rows = values(0..12);
        format!(
            "{header}\n{}",
            String::from_iter(rows.chunks(3).enumerate().map(|(at, step)| row(at, step) + "\n"))
        )
    };
    site.write("train.csv", table("x,y,z,label", |_, v| format!("{},{},{},low", v[0], v[1], v[2])));
    site.write("zyx.csv", table("time,Z,Y,X", |at, v| format!("{at},{},{},{}", v[2], v[1], v[0])));
    site.write(
        "milli.csv",
        table("x,y,z", |_, v| format!("{},{},{}", 1e3 * v[0], 1e3 * v[1], 1e3 * v[2])),
    );
    let mut options = ReadOptions::default();
    options.segment = Some(6);
    let data = read_labelled(site.path("train.csv"), &options).unwrap();
    site.remember(
        &["low", "high"],
        Memory { domain: Domain::of(&data.examples), schema: data.schema, scale: None },
    );

    let report = site.json("--model model --input zyx.csv --output out.csv");
    crate::assert_close(&crate::scores(&report, 1), &site.exact(6..12));
    assert!(String::from_utf8(site.read("out.csv")).unwrap().contains("\nline 8,"));
    crate::assert_close(
        &crate::scores(&site.json("stream --model model --input zyx.csv"), 0),
        &site.exact(0..12),
    );

    // A stream's key takes a recording whole, whatever its labels say.
    let labelled =
        |at: usize, v: &[f32]| format!("{},{},{},{}", v[0], v[1], v[2], ["low", "high"][at / 8]);
    site.write("labelled.csv", table("x,y,z,label", labelled));
    site.text("keygen --model model --stream --out keys");
    for file in ["zyx.csv", "labelled.csv"] {
        site.text(&format!(
            "encrypt --model model --key keys/public.key --input {file} --out steps"
        ));
        site.text("eval --model model --key keys/eval.key --input steps --out readout");
        let report = site.json("decrypt --model model --key keys/secret.key --input readout");
        assert_eq!(report["examples"], 1);
        crate::assert_close(&crate::scores(&report, 0), &site.exact(0..12));
    }

    for command in ["--model model", "stream --model model"] {
        let notes =
            |file: &str| site.json(&format!("{command} --input {file}"))["notes"].to_string();
        assert!(
            notes("milli.csv").contains("far outside the training range")
                && !notes("zyx.csv").contains("far outside")
        );
    }
    site.fails("stream --model model --input zyx.csv --segment 3", 2, "drop --segment");
}
