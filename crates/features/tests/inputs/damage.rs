//! No reader panics, or asks for much memory, whatever has happened to a small file.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use hssm_features::vectors::Vectors;
use hssm_features::{read, read_labelled, read_lines, read_steps};
use parquet::basic::Compression;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use safetensors::Dtype;

use crate::{containers, fixtures, options, save, shown, train, utf16};

thread_local!(static LARGEST: Cell<usize> = const { Cell::new(0) });

struct Watching;

// SAFETY: every call goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Watching {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        LARGEST.set(LARGEST.get().max(layout.size()));
        // SAFETY: the caller's promises hold for this call too.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the pointer came from `alloc` above.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Watching = Watching;

fn originals() -> Vec<(&'static str, Vec<u8>)> {
    let numbers = fixtures::floats(&[1.0, 2.0, 3.0, 4.0]);
    let rows = [("so good", 1), ("dull", 0)];
    let tensors =
        [("x", Dtype::F32, &[2, 2, 1][..], &numbers[..]), ("y", Dtype::U8, &[2], &[0, 1])];
    vec![
        ("a.csv", "Title\n\nid,text,label\n1,\"é,\n\"\"b\"\"\",1\n2,c,0\n".into()),
        ("a.csv", "a;b\n1,5;1.234,5\n−2;3\n".into()),
        ("a.csv", "1,2\n3,4\n".into()),
        ("a.tsv", utf16("\u{FEFF}\"a b\t1\r\nc\" d\t0\r\n", u16::to_le_bytes)),
        ("a.txt", "__label__a é b\n__label__b c\n".into()),
        ("a.jsonl", "{\"x\":[[1,2]],\"label\":1}\n{\"x\":[[3,4]],\"label\":0}".into()),
        ("a.ts", "@timeStamps true\n@classLabel true a\n@data\n(0,1),(1,?):(0,3),(1,?):a".into()),
        ("a.csv", "id,t,x,label\n1,0,0.5,a\n1,1,,a\n1,2,1.5,a\n2,0,2,b\n2,1,3,b\n2,2,4,b\n".into()),
        ("a.txt", "\"x\" \"y\"\n\"1\" 0.5  1\n\"2\" 1.5  1\n".into()),
        ("a.json", "{\"x\":{\"0\":[1,NaN,2],\"1\":[3]},\"label\":{\"0\":[\"a\"],\"1\":[]}}".into()),
        ("a.arff", "@attribute r relational\n@attribute x real\n@end r\n@attribute c {a}\n@data\n'1\\n2',a\n{0 '3'}".into()),
        ("a.xlsx", containers::workbook(&[("s", "text|label\na b|1")])),
        ("a.npy", fixtures::npy("<f4", "True", "2, 1, 2", &numbers)),
        ("a.safetensors", fixtures::safetensors(&tensors)),
        ("a.parquet", fixtures::parquet(&rows, Some(["neg", "pos"]), Compression::UNCOMPRESSED)),
        ("a.parquet", fixtures::parquet(&rows, None, Compression::SNAPPY)),
        ("a.vec", "2 2\né 1 2\nb 3 4\n".into()),
        ("a.bin", fixtures::fasttext(12, false)),
    ]
}

/// Bytes that mean something to some reader, or make a count huge.
const INSERTS: &[&[u8]] = &[
    b"",
    b"\"",
    b"\n",
    b"\r",
    b",",
    b";",
    b"\t",
    b" ",
    b"\0",
    b"0",
    b"[",
    b"\xC3",
    b"99999999999",
    b"\xFE\xFF\xFF\xFF\x07",
    b"\xFF\xFF\xFF\x7F",
];

fn edit() -> impl Strategy<Value = (Index, usize, Vec<u8>)> {
    let insert =
        prop_oneof![select(INSERTS).prop_map(Vec::from), any::<u8>().prop_map(|b| vec![b])];
    // Mostly as many bytes out as in, which keeps the offsets of a binary file.
    (any::<Index>(), 0..8_usize, insert).prop_map(|(at, how, insert)| {
        (at, [0, 1, 1, usize::MAX].get(how).copied().unwrap_or(insert.len()), insert)
    })
}

fn read_every_way(name: &str, bytes: &[u8], flags: &str) {
    let (file, options) = (save(name, bytes), options(flags));
    let known = ["0".into(), "1".into()];
    for dataset in [read_labelled(&file.path, &options), read(&file.path, &options, &known)]
        .into_iter()
        .flatten()
    {
        assert!(!dataset.examples.is_empty());
        assert!(dataset.labels.is_none_or(|labels| labels.len() == dataset.examples.len()));
    }
    for step in read_steps(bytes, &options, 2).unwrap().flatten() {
        assert!(step.len() == 2 && step.iter().all(|value| value.is_finite()));
    }
    assert!(
        read_lines(bytes, &options).unwrap().flatten().all(|line| !line.contains(['\r', '\n']))
    );
    if let Ok(vectors) = Vectors::open(&file.path) {
        vectors
            .for_each_selected(
                |_, _| true,
                |_, vector| assert_eq!(vector.len(), vectors.dimension()),
            )
            .ok();
        vectors.for_each_bucket(|row| assert_eq!(row.len(), vectors.dimension())).ok();
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: std::env::var("PROPTEST_CASES").map_or(500, |cases| cases.parse().unwrap()),
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn damage_gives_an_error_or_a_whole_result(
        (name, mut bytes) in select(originals()),
        edits in prop::collection::vec(edit(), 1..5),
        flags in select(&["", "", "", "--header yes", "--segment 2 --missing fill", "--task regress --layout long", "--header no --quoted no", "--skip-lines 1 --delimiter space"][..]),
    ) {
        for (at, removed, insert) in edits {
            let start = at.index(bytes.len() + 1);
            bytes.splice(start..start.saturating_add(removed).min(bytes.len()), insert);
        }
        LARGEST.set(0);
        read_every_way(name, &bytes, flags);
        prop_assert!(LARGEST.get() < 4 << 20, "asked for {} bytes at once", LARGEST.get());
    }

    #[test]
    fn any_text_survives_the_csv_crate(
        texts in prop::collection::vec("[ab\"]([ab\",;\t\n é|]{0,6}[ab\"])?", 1..6),
        (name, delimiter) in select(&[("a.csv", b','), ("a.csv", b';'), ("a.tsv", b'\t')][..]),
    ) {
        let mut writer = csv::WriterBuilder::new().delimiter(delimiter).from_writer(Vec::new());
        writer.write_record(["text", "label"]).unwrap();
        texts.iter().for_each(|text| writer.write_record([text, "1"]).unwrap());
        let expected: Vec<_> = texts.iter().map(|text| format!("{text} => 1")).collect();
        let bytes = writer.into_inner().unwrap();
        prop_assert_eq!(&shown(train(name, &bytes, "--quoted yes")), &expected);
        // A field with a tab on each of its lines is also a run of unquoted rows.
        let guessed = train(name, &bytes, "").unwrap();
        if !guessed.notes.iter().any(|note| note.contains("--quoted yes")) {
            prop_assert_eq!(shown(Ok(guessed)), expected);
        }
    }
}
