//! The choice of a search.

use super::draft::Draft;
use super::lifted;
use crate::Result;
use crate::circuit::{Sizing, choose};
use crate::contract::{Contract, Schedule};
use crate::model::Model;

/// The contract of exactly this schedule.
pub(in crate::plan) fn search(model: &Model, schedule: Schedule) -> Result<Contract> {
    if schedule.is_lifted() {
        return lifted::search(model, schedule);
    }
    let circuit = choose(model, schedule)?;
    let draft = Draft { model, schedule, outline: circuit.outline(), circuit: &*circuit };
    match &draft.outline.sizing {
        _ if schedule == Schedule::Paper => draft.paper(),
        &Sizing::OnePass { degree, .. } => draft.one_pass(degree),
        Sizing::Levels => draft.levels(),
        Sizing::RangeOnly => draft.range_only(),
        Sizing::Packed(needs) => draft.packed(needs),
    }
}
