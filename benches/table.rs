//! Printing results a row at a time, and remembering what failed.

use crate::measure::Outcome;

pub(crate) fn heading(title: &str) {
    println!("\n## {title}\n");
}

pub(crate) fn row(label: &str, cells: impl IntoIterator<Item: AsRef<str>>) {
    let mut line = format!("{label:26}");
    for cell in cells {
        line += &format!("{:>15}", cell.as_ref());
    }
    println!("{}", line.trim_end());
}

/// A figure to so many places, or the mark of a failure.
pub(crate) fn figure(value: Option<f64>, places: usize) -> String {
    value.map_or("FAILED".to_owned(), |value| format!("{value:.places$}"))
}

pub(crate) fn ratio(value: Option<f64>) -> String {
    value.map_or("-".to_owned(), |value| format!("{value:.2}x"))
}

pub(crate) fn seconds(outcome: &Outcome) -> Option<f64> {
    outcome.as_ref().ok().map(|sample| sample.seconds)
}

/// `None` if any value is missing: a mean that left out the failures would flatter.
pub(crate) fn geometric_mean(values: impl Iterator<Item = Option<f64>>) -> Option<f64> {
    let logs: Vec<f64> = values.map(|value| value.map(f64::ln)).collect::<Option<_>>()?;
    (!logs.is_empty()).then(|| (logs.iter().sum::<f64>() / logs.len() as f64).exp())
}

/// A line for each failure in a row.
pub(crate) fn failures(label: &str, columns: &[&str], outcomes: &[Outcome]) -> Vec<String> {
    let describe =
        |(column, outcome): (_, &Outcome)| Some(format!("{label}, {column}: {}", outcome.as_ref().err()?));
    columns.iter().zip(outcomes).filter_map(describe).collect()
}
