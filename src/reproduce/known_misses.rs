//! The checks that Meniscus is known to miss. The one list of them is built into the program.

/// Where the list is in the source tree, for messages.
pub const PATH: &str = "papers/known-misses.csv";
const LIST: &str = include_str!("../../papers/known-misses.csv");

#[derive(serde::Deserialize)]
struct KnownMiss {
    benchmark: String,
    quantity: String,
    /// Empty for a run that fails.
    value: Option<f64>,
}

fn entries() -> impl Iterator<Item = csv::Result<KnownMiss>> {
    csv::Reader::from_reader(LIST.as_bytes()).into_deserialize()
}

/// Looks up the value at which a check is known to miss. It is NaN for a run that fails.
pub fn listed_value(benchmark: &str, quantity: &str) -> Option<f64> {
    let entry = entries().flatten().find(|entry| entry.benchmark == benchmark && entry.quantity == quantity)?;
    Some(entry.value.unwrap_or(f64::NAN))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::reproduce::BENCHMARKS;

    #[test]
    fn each_entry_names_a_benchmark_and_is_listed_once() {
        let mut seen = std::collections::HashSet::new();
        for entry in entries() {
            let KnownMiss { benchmark, quantity, .. } = entry.unwrap();
            assert!(BENCHMARKS.iter().any(|known| known.name == benchmark), "{benchmark}");
            assert!(seen.insert(format!("{benchmark}: {quantity}")), "{quantity}");
        }
    }

    #[test]
    fn the_published_table_marks_the_listed_checks_as_missed_and_no_others() {
        for section in include_str!("../../papers/results.md").split("\n## ").skip(1) {
            let title = section.lines().next().unwrap();
            let benchmark = BENCHMARKS.iter().find(|benchmark| benchmark.title == title).expect(title);
            for row in section.lines().filter_map(|line| line.strip_prefix("| ")) {
                let quantity = row.split(" | ").next().unwrap();
                assert_eq!(listed_value(benchmark.name, quantity).is_some(), row.contains("MISSED"), "{row}");
            }
        }
    }
}
