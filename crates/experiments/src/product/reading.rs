//! The time and memory of reading a logger's file, and one of ten times the size.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;
use std::time::Instant;

use anyhow::{Result, ensure};
use hssm_features::{ReadOptions, read_labelled};

use crate::table::row;
use crate::{Options, Table, programs};

/// The rows of one activity, and those of one subject.
const RUN: usize = 1000;
const SUBJECT: usize = 10 * RUN;
const SEGMENT: usize = 125;

pub fn reading(options: &Options) -> Result<Table> {
    let mut table = Table::new("rows file_mb examples seconds peak_mb");
    let scratch = tempfile::tempdir()?;
    let path = scratch.path().join("log.csv");
    let mut flags = ReadOptions::default();
    flags.segment = Some(SEGMENT);

    // The peak of a process never falls, so the smaller file comes first.
    for rows in options.pick([500_000, 5_000_000], [2_000, 20_000]) {
        write_log(&path, rows)?;
        let start = Instant::now();
        let data = read_labelled(&path, &flags)?;
        let seconds = start.elapsed().as_secs_f64();
        ensure!(
            data.examples.len() == rows / SEGMENT,
            "{rows} rows gave {} examples",
            data.examples.len()
        );
        ensure!(
            data.schema.channel_names() == Some(vec!["x", "y", "z"]),
            "the channels are {:?}",
            data.schema.channels
        );
        let megabytes = path.metadata()?.len() as f64 / 1e6;
        table.push(row![
            rows,
            megabytes,
            data.examples.len(),
            seconds,
            programs::own_peak_megabytes()
        ]);
    }
    Ok(table)
}

/// As a phone's logger writes it, with every digit of a 64-bit float.
fn write_log(path: &Path, rows: usize) -> Result<()> {
    let mut file = BufWriter::new(File::create(path)?);
    writeln!(file, "subject,time,x,y,z,activity")?;
    for row in 0..rows {
        let (activity, time) = (row / RUN % 3, 1_700_000_000_000_000_000 + 10_000_000 * row as u64);
        let [x, y, z] =
            [0.11, 0.17, 0.23].map(|rate| (row as f64 * rate).sin() * (1 + activity) as f64);
        writeln!(
            file,
            "{},{time},{x},{y},{z},{}",
            row / SUBJECT,
            ["sit", "walk", "run"][activity]
        )?;
    }
    Ok(file.flush()?)
}
