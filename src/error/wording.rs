//! Pieces of messages.

/// Lists what is valid, and names the nearest to `given` if one is near.
pub fn choices(given: &str, valid: &[impl AsRef<str>]) -> String {
    let valid: Vec<_> = valid.iter().map(AsRef::as_ref).collect();
    let likeness = |choice: &str| {
        let given = given.to_lowercase();
        let choice = choice.to_lowercase();
        // The first measure sees abbreviations, and the second slips in short words.
        strsim::jaro_winkler(&given, &choice).max(0.1 + strsim::normalized_damerau_levenshtein(&given, &choice))
    };
    let nearest =
        valid.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b))).filter(|nearest| likeness(nearest) > 0.7);
    let suggestion = nearest.map_or(String::new(), |nearest| format!("did you mean `{nearest}`? "));
    format!("{suggestion}valid here: {}", if valid.is_empty() { "nothing".into() } else { valid.join(", ") })
}

/// A number to four digits, for people to read.
pub fn brief(value: f64) -> String {
    let rounded: f64 = format!("{value:.3e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-3..1e6).contains(&rounded.abs()) {
        format!("{}", rounded + 0.0)
    } else {
        format!("{rounded:e}")
    }
}

pub fn place(point: [f64; 3], dimension: usize) -> String {
    format!("({})", point.map(brief)[..dimension].join(", "))
}

pub fn bytes(count: f64) -> String {
    if count < 1e9 { format!("{:.1} MB", count / 1e6) } else { format!("{} GB", brief(count / 1e9)) }
}

/// A number to about six digits.
pub fn precise(value: f64) -> String {
    if value == 0.0 || (1e-1..1e5).contains(&value.abs()) { format!("{value:.6}") } else { format!("{value:.5e}") }
}
