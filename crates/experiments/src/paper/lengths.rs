//! The server's time for one input of eight features, against its length.
//!
//! Compare rows of one form. HSSM and attention both run packed, and both levelled, which is the
//! paper's layout of a ciphertext for each step. Only HSSM can be folded.

use anyhow::Result;
use hssm_core::model::{Queries, Steps};
use hssm_core::{Model, Schedule};

use crate::models::{DECAY, Models};
use crate::operations::{self, Circuit};
use crate::options::Profile;
use crate::table::row;
use crate::timing::time_model;
use crate::{Options, Table};

type Make = fn(usize) -> Result<Model>;

const HSSM: Make = |steps| Models::new(8, false).hssm(Steps::Fixed(steps), &[DECAY], 1);

pub fn latency(options: &Options) -> Result<Table> {
    let mut sweep = Sweep::new(options, options.pick(&[16, 32, 64, 128], &[2]));
    sweep.hssm()?;
    sweep.both("final-token attention", |steps| {
        Models::new(8, false).attention(steps, Queries::Final)
    })?;
    sweep.both("full attention", |steps| Models::new(8, false).attention(steps, Queries::All))?;
    sweep.operations("power attention", 3, Circuit::Power)?;
    Ok(sweep.table)
}

pub fn projected(options: &Options) -> Result<Table> {
    let mut sweep = Sweep::new(options, options.pick(&[16, 32], &[2]));
    sweep.both("projected HSSM", |steps| {
        Models::new(8, true).hssm(Steps::Fixed(steps), &[DECAY], 1)
    })?;
    sweep.both("Q/K/V attention", |steps| Models::new(8, true).attention(steps, Queries::Final))?;
    sweep.table.plot = None;
    Ok(sweep.table)
}

pub fn stress(options: &Options) -> Result<Table> {
    let mut sweep = Sweep::new(options, options.pick(&[4, 8, 12, 16, 24, 32, 36], &[2]));
    sweep.hssm()?;
    sweep.operations("materialised scores", 2, Circuit::Materialised)?;
    for (name, profile) in
        [("naive, adaptive depth", Profile::Auto), ("naive, depth 8", Profile::Paper)]
    {
        sweep.options.profile = Some(profile);
        if profile == Profile::Auto || options.engine.backend.schedule() == Schedule::Auto {
            sweep.scheduled(
                name,
                |steps| Models::new(8, false).naive(steps),
                Schedule::Levelled,
            )?;
        }
    }
    Ok(sweep.table)
}

struct Sweep {
    options: Options,
    lengths: &'static [usize],
    table: Table,
}

impl Sweep {
    fn new(options: &Options, lengths: &'static [usize]) -> Self {
        let mut table =
            Table::new("circuit steps form depth ring live_ciphertexts server_ms error skipped");
        table.plot = Some(["circuit", "steps", "server_ms"]);
        Self { options: options.clone(), lengths, table }
    }

    /// On the schedules that attention also runs on, and folded where the backend can.
    fn hssm(&mut self) -> Result<()> {
        if self.options.engine.backend.schedule() == Schedule::Auto
            && self.options.profile != Some(Profile::Paper)
        {
            self.scheduled("HSSM, folded", HSSM, Schedule::Auto)?;
        }
        self.both("HSSM", HSSM)
    }

    /// Packed and levelled. The paper's profile has one schedule of its own.
    fn both(&mut self, name: &str, make: Make) -> Result<()> {
        if self.options.profile == Some(Profile::Paper) {
            return self.scheduled(name, make, Schedule::Levelled);
        }
        self.scheduled(&format!("{name}, packed"), make, Schedule::Packed)?;
        self.scheduled(&format!("{name}, levelled"), make, Schedule::Levelled)
    }

    fn scheduled(&mut self, name: &str, make: Make, schedule: Schedule) -> Result<()> {
        for &steps in self.lengths {
            self.table
                .attempt(row![name, steps], time_model(&self.options, &make(steps)?, schedule)?);
        }
        Ok(())
    }

    fn operations(&mut self, name: &str, depth: usize, make: fn(usize) -> Circuit) -> Result<()> {
        let circuits: Vec<Circuit> = self.lengths.iter().copied().map(make).collect();
        for (&steps, result) in
            self.lengths.iter().zip(operations::measure(&self.options, depth, &circuits)?)
        {
            let cells = result.map(|run| {
                row![
                    "operations",
                    depth,
                    run.ring,
                    make(steps).size().2,
                    run.milliseconds,
                    run.error
                ]
            });
            self.table.attempt(row![name, steps], cells);
        }
        Ok(())
    }
}
