//! What an experiment gives: rows, and facts about the whole run.

use std::fmt;

use serde_json::{Map, Value, json};

/// A row of values of any kind.
macro_rules! row {
    ($($cell:expr),* $(,)?) => { vec![$(serde_json::Value::from($cell)),*] };
}
pub(crate) use row;

pub struct Table {
    columns: Vec<&'static str>,
    rows: Vec<Vec<Value>>,
    facts: Map<String, Value>,
    /// Further tables, by name.
    annexes: Vec<(&'static str, Table)>,
    /// The columns of a plot's series, abscissa and ordinate.
    pub plot: Option<[&'static str; 3]>,
}

/// A mean, with the half-width of its 95% interval by Student's t.
#[derive(Clone, Copy, Debug)]
pub struct Interval {
    pub mean: f64,
    half_width: f64,
}

impl FromIterator<f64> for Interval {
    fn from_iter<I: IntoIterator<Item = f64>>(samples: I) -> Self {
        let samples: Vec<f64> = samples.into_iter().collect();
        let count = samples.len() as f64;
        let mean = samples.iter().sum::<f64>() / count;
        let variance = samples.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / (count - 1.0);
        // Past the table, the series in 1/df is within a hundredth.
        let series = 1.96 + 2.37 / (count - 1.0) + 3.4 / (count - 1.0).powi(2);
        let t =
            [12.706, 4.303, 3.182, 2.776].get(samples.len().saturating_sub(2)).unwrap_or(&series);
        Self { mean, half_width: t * (variance / count).sqrt() }
    }
}

impl From<Interval> for Value {
    fn from(interval: Interval) -> Self {
        json!({ "mean": interval.mean, "half_width": interval.half_width })
    }
}

impl Table {
    /// `columns` are separated by spaces.
    pub fn new(columns: &'static str) -> Self {
        Self {
            columns: columns.split(' ').collect(),
            rows: Vec::new(),
            facts: Map::new(),
            annexes: Vec::new(),
            plot: None,
        }
    }

    pub fn push(&mut self, row: Vec<Value>) {
        assert_eq!(row.len(), self.columns.len());
        self.rows.push(row);
    }

    /// The row's first cells, then either the rest but for the last column, or in that why it was skipped.
    pub fn attempt(&mut self, mut row: Vec<Value>, rest: Result<Vec<Value>, String>) {
        let (cells, reason) =
            rest.map_or_else(|why| (Vec::new(), Some(why)), |cells| (cells, None));
        row.extend(cells);
        row.resize(self.columns.len() - 1, Value::Null);
        row.push(reason.into());
        self.push(row);
    }

    pub fn fact(&mut self, name: &str, value: impl Into<Value>) {
        self.facts.insert(name.into(), value.into());
    }

    /// Adds a table with other columns: printed below this one, and in JSON under its name.
    pub fn annex(&mut self, name: &'static str, table: Table) {
        self.annexes.push((name, table));
    }

    pub fn json(&self) -> Value {
        let names = || self.columns.iter().map(|&name| name.to_owned());
        let rows = self.rows.iter().map(|row| Value::Object(names().zip(row.clone()).collect()));
        Value::Object(
            self.facts
                .clone()
                .into_iter()
                .chain([("rows".into(), rows.collect()), ("plot".into(), json!(self.plot))])
                .chain(self.annexes.iter().map(|(name, table)| (name.to_string(), table.json())))
                .collect(),
        )
    }
}

impl fmt::Display for Table {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let mut lines = vec![self.columns.iter().map(|name| name.replace('_', " ")).collect()];
        lines.push(vec!["---".into(); self.columns.len()]);
        lines.extend(self.rows.iter().map(|row| row.iter().map(show).collect::<Vec<String>>()));
        let width =
            |at: usize| lines.iter().map(|line| line[at].chars().count()).max().unwrap_or(0);
        for line in &lines {
            line.iter()
                .enumerate()
                .try_for_each(|(at, cell)| write!(out, "| {cell:0$} ", width(at)))?;
            writeln!(out, "|")?;
        }
        writeln!(out)?;
        self.facts.iter().try_for_each(|(name, value)| writeln!(out, "{name}: {}", show(value)))?;
        self.annexes.iter().try_for_each(|(name, table)| write!(out, "\n{name}:\n\n{table}"))
    }
}

fn show(cell: &Value) -> String {
    let decimals = |x: f64| (3.0 - x.abs().log10().floor()).clamp(0.0, 4.0) as usize;
    match (cell, cell["mean"].as_f64().zip(cell["half_width"].as_f64())) {
        (_, Some((mean, half_width))) => format!("{mean:.0$} ± {half_width:.0$}", decimals(mean)),
        (Value::Null, _) => String::new(),
        (Value::String(text), _) => text.clone(),
        _ => match cell.as_f64().filter(|&x| cell.is_f64() && x != 0.0) {
            Some(x) if x.abs() < 1e-3 => format!("{x:.1e}"),
            Some(x) => format!("{x:.0$}", decimals(x)),
            None => cell.to_string(),
        },
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn five_repeats_give_students_interval() {
        // The deviation is √2.5, so the half-width is 2.776 √0.5.
        let mut table = Table::new("time_ms skipped");
        table.attempt(Vec::new(), Ok(row![Interval::from_iter([1.0, 2.0, 3.0, 4.0, 5.0])]));
        table.attempt(Vec::new(), Err("too deep".into()));
        assert!(table.to_string().contains("3.000 ± 1.963"));
        assert_eq!(table.json()["rows"][1], json!({ "time_ms": null, "skipped": "too deep" }));
    }
}
