//! The checks of single operations and short loops.

use anyhow::Result;
use hssm_infer::BackendName;

use crate::operations::{self, Circuit, Measured};
use crate::options::Profile;
use crate::table::row;
use crate::{Options, Table};

pub fn smoke(options: &Options) -> Result<Table> {
    tabulate(options, &[("(x + y) y", 1, Circuit::Smoke)])
}

pub fn cell(options: &Options) -> Result<Table> {
    tabulate(options, &[("a h + g u", 1, Circuit::Loop { steps: 1, public: true })])
}

pub fn recurrent_loop(options: &Options) -> Result<Table> {
    let pair = |&steps: &usize| {
        [("hssm", true), ("naive", false)]
            .map(|(name, public)| (name, steps, Circuit::Loop { steps, public }))
    };
    let rows: Vec<_> = options.pick(&[1, 2, 4, 8][..], &[2]).iter().flat_map(pair).collect();
    tabulate(options, &rows)
}

pub fn level_trace(options: &Options) -> Result<Table> {
    let mut table = tabulate(options, &[("expanded polynomial", 8, Circuit::Expanded(8))])?;
    let row = table.json()["rows"][0].take();
    table.fact("final_level", row["level"].clone());
    table.fact("noise_scale_degree", row["degree"].clone());
    Ok(table)
}

fn tabulate(options: &Options, rows: &[(&str, usize, Circuit)]) -> Result<Table> {
    let own = options.engine.backend == BackendName::Openfhe;
    let options =
        Options { profile: options.profile.or(own.then_some(Profile::Paper)), ..options.clone() };
    let circuits: Vec<Circuit> = rows.iter().map(|row| row.2).collect();
    let mut table = Table::new("circuit steps ring eval_ms carry_ms level degree error skipped");
    for (&(name, steps, circuit), result) in
        rows.iter().zip(operations::measure(&options, 8, &circuits)?)
    {
        let cells = |Measured { ring, milliseconds, carry, level, degree, error }| {
            let carry = matches!(circuit, Circuit::Loop { .. }).then_some(carry);
            row![ring, milliseconds, carry, level, degree, error]
        };
        table.attempt(row![name, steps], result.map(cells));
    }
    let by_openfhe = own && options.profile == Some(Profile::Paper);
    table.fact(
        "levels_from",
        if by_openfhe { "OpenFHE's metadata" } else { "the rescales that ran" },
    );
    Ok(table)
}
