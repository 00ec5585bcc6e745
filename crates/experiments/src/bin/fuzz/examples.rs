//! Users' files of examples. An input picks a format, some flags and a purpose, and the rest is the file.

use std::fs;
use std::io::{Cursor, Write};

use anyhow::{Context, Result};
use clap::{Args, Command, FromArgMatches};
use hssm_features::{Encoder, ReadOptions, Task};
use zip::write::SimpleFileOptions;

use crate::stored;
use crate::target::{Scratch, Target, pick, seed};

/// Checksums guard the parts of a workbook, so a `sheet` is put into a sound one before it is read.
const EXTENSIONS: [&str; 11] =
    ["csv", "tsv", "txt", "jsonl", "json", "ts", "arff", "npy", "safetensors", "xlsx", "sheet"];

const FLAGS: [(&str, Option<Task>); 9] = [
    ("", None),
    ("--missing fill", None),
    ("--group-column 1 --channels 3-4 --segment 2 --hop 1 --missing fill", None),
    ("--segment 3 --label-column 5", Some(Task::Regress)),
    ("--channels x,y --label-column none --layout long", None),
    ("--layout wide --header no --skip-lines 1 --decimal comma", None),
    ("--channels-first", None),
    ("--sheet 1", None),
    ("", Some(Task::MultiLabel)),
];

/// Places in [`FLAGS`] and among the purposes, with which most seeds are read to their end.
const NO_FLAG: usize = 0;
const FILLING: usize = 1;
const TRAINING: usize = 0;
const ASKING: usize = 1;

const LOG: &[u8] = b"trial,time,x,y,wear\na,0,1,2,0.5\na,1,,3,0.6\na,2,2,NaN,0.7\na,3,1,1,0.7\n\
    b,0,4,5,0.1\nb,1,5,6,0.2\nb,2,6,7,0.3\nb,3,5,7,0.4\nb,4,6,8,0.4\n";
const SHEET: &[u8] = br#"<row r="2"><c r="B2" t="inlineStr"><is><t>text</t></is></c>
<c t="inlineStr"><is><t>label</t></is></c></row><row r="3"><c r="B3" t="str"><v>a b</v></c><c><v>1</v></c></row>
<row r="4"><c r="B4" t="str"><v>c</v></c><c t="b"><v>0</v></c></row>"#;

/// Beside these, the cases of the readers' own tests are seeds.
const FILES: [(&str, &[u8]); 15] = [
    ("csv", b"title\n\nText;Label\r\n\"a;\"\"b\n\";1,5\r\nc;2\r\n"),
    ("csv", LOG),
    ("csv", b"text,sport,news\nwe won,1,0\nit fell,1,1\n"),
    ("tsv", b"\xff\xfet\0\t\0l\0\n\0\"\0\t\0y\0\n\0"),
    ("txt", b"__label__a __label__b one\n__label__b caf\xe9\n"),
    ("jsonl", b"{\"values\": [[1, 2], [3, null], [5, 6]], \"label\": 1}\n"),
    ("json", br#"{"columns": ["text", "label"], "index": [0, 1], "data": [["a b", "x"], ["c", "y"]]}"#),
    ("json", br#"{"0": {"text": "a", "labels": ["x", "y"]}, "1": {"text": "b", "labels": []}}"#),
    ("json", br#"{"schema": {}, "data": [{"x": 1, "y": NaN, "label": "a"}, {"x": 2, "y": 3, "label": "a"}]}"#),
    ("ts", b"@problemName x\n@univariate false\n@classLabel true a b\n@data\n1,2:3,4:a\n"),
    ("arff", b"@relation r\n@attribute s relational\n@attribute t0 numeric\n@attribute t1 numeric\n@end s\n\
        @attribute class {a,b}\n@data\n'1,2\\n3,4',a\n'5,6\\n7,8',b\n"),
    ("arff", b"% c\n@relation r\n@attribute 'a text' string\n@attribute y real\n@data\n'it\\'s',1\n{0 b, 1 2}\n"),
    ("npy", b"\x93NUMPY\x01\0\x3a\0{'descr': '<f4', 'fortran_order': False, 'shape': (1, 1)}\n\0\0\0\0"),
    ("safetensors", b"\x3a\0\0\0\0\0\0\0{\"x\":{\"dtype\":\"F32\",\"shape\":[1,1,1],\"data_offsets\":[0,4]}}\0\0\0\0"),
    ("sheet", SHEET),
];
/// The rest of a longer case would only slow each mutation of it down.
const CASE_BYTES: usize = 1500;

enum Purpose {
    Training,
    /// To be classified by a model of which only the labels are known.
    Asking,
    /// To be classified by a model that remembers how its own data was read.
    For(Box<Encoder>),
    /// As the steps of a stream of that model.
    Stream(Box<Encoder>),
}

pub struct Examples {
    scratch: Scratch,
    options: Vec<ReadOptions>,
    purposes: Vec<Purpose>,
}

impl Examples {
    pub fn new() -> Result<Self> {
        let load = |name: &str| {
            Encoder::load(stored::path("infer/tests/v2/models").join(name).join("client"))
                .map(Box::new)
        };
        let purposes = vec![
            Purpose::Training,
            Purpose::Asking,
            Purpose::For(load("regression")?),
            Purpose::For(load("multi-label")?),
            Purpose::Stream(load("regression")?),
        ];
        let options = FLAGS.into_iter().map(options).collect::<Result<_>>()?;
        Ok(Self { scratch: Scratch::new()?, options, purposes })
    }
}

impl Target for Examples {
    fn seeds(&self) -> Result<Vec<Vec<u8>>> {
        let format = |extension: &str| EXTENSIONS.iter().position(|&known| known == extension);
        let mut seeds = Vec::new();

        let book = workbook(SHEET)?;
        for (extension, file) in FILES.into_iter().chain([("xlsx", &book[..])]) {
            let format = format(extension).context("a seed has no format")?;
            for flags in [NO_FLAG, FILLING] {
                seeds.extend(
                    [TRAINING, ASKING].map(|purpose| seed(&[format, flags, purpose], file)),
                );
            }
        }
        for flags in 0..self.options.len() {
            seeds.extend((0..self.purposes.len()).map(|purpose| seed(&[0, flags, purpose], LOG)));
        }

        for path in stored::entries("features/tests/cases")? {
            if let Some(format) = path.extension().and_then(|end| format(end.to_str()?)) {
                let case = fs::read(&path)?;
                let start = &case[..case.len().min(CASE_BYTES)];
                let whole_lines = start.iter().rposition(|&byte| byte == b'\n');
                let end = whole_lines.filter(|_| case.len() > CASE_BYTES).unwrap_or(case.len());
                seeds.extend(
                    [NO_FLAG, FILLING].map(|flags| seed(&[format, flags, TRAINING], &case[..end])),
                );
            }
        }
        Ok(seeds)
    }

    fn read(&self, data: &[u8]) -> Result<()> {
        let (&extension, data) = pick(&EXTENSIONS, data)?;
        let (options, data) = pick(&self.options, data)?;
        let (purpose, content) = pick(&self.purposes, data)?;
        let path = match extension {
            "sheet" => self.scratch.file("input.xlsx", &workbook(content)?)?,
            _ => self.scratch.file(&format!("input.{extension}"), content)?,
        };

        match purpose {
            Purpose::Training => {
                let data = hssm_features::read_labelled(&path, options)?;
                hssm_features::read_like(&path, options, &data)?;
            }
            Purpose::Asking => _ = hssm_features::read(&path, options, &["a".into(), "b".into()])?,
            Purpose::For(model) => {
                model.warnings(&hssm_features::read_for(&path, options, model)?);
            }
            Purpose::Stream(model) => {
                let steps =
                    hssm_features::read_steps(content, options, model.channels().unwrap_or(1))?;
                steps.matching(model.schema()).try_for_each(|step| step.map(drop))?;
            }
        }
        Ok(())
    }
}

fn options((flags, task): (&str, Option<Task>)) -> Result<ReadOptions> {
    let command = ReadOptions::augment_args(Command::new("read").no_binary_name(true));
    let flags = command.try_get_matches_from(flags.split_whitespace())?;
    let mut options = ReadOptions::from_arg_matches(&flags)?;
    options.task = task;
    Ok(options)
}

/// An .xlsx file of one sheet with these rows.
fn workbook(rows: &[u8]) -> Result<Vec<u8>> {
    const TYPES: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let link = |kind: &str, target: &str| {
        let link = format!(r#"<Relationship Id="r" Type="{TYPES}/{kind}" Target="{target}"/>"#);
        format!("<Relationships>{link}</Relationships>").into_bytes()
    };
    let sheets = r#"<sheets><sheet name="a" sheetId="1" r:id="r"/></sheets>"#;
    let parts = [
        ("_rels/.rels", link("officeDocument", "xl/workbook.xml")),
        ("xl/workbook.xml", format!(r#"<workbook xmlns:r="{TYPES}">{sheets}</workbook>"#).into()),
        ("xl/_rels/workbook.xml.rels", link("worksheet", "a.xml")),
        ("xl/a.xml", [b"<worksheet><sheetData>", rows, b"</sheetData></worksheet>"].concat()),
    ];

    let uncompressed =
        SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in parts {
        archive.start_file(name, uncompressed)?;
        archive.write_all(&content)?;
    }
    Ok(archive.finish()?.into_inner())
}
