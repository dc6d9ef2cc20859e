//! Formats the numbers, places and lists of choices that messages share.

/// Lists the valid choices, and suggests the nearest to `given` if one is near.
pub fn choices(given: &str, valid: &[impl AsRef<str>]) -> String {
    let valid: Vec<_> = valid.iter().map(AsRef::as_ref).collect();
    let likeness = |choice: &str| {
        let given = given.to_lowercase();
        let choice = choice.to_lowercase();
        // Jaro-Winkler recognises abbreviations, and Damerau-Levenshtein recognises typing slips in short words.
        strsim::jaro_winkler(&given, &choice).max(0.1 + strsim::normalized_damerau_levenshtein(&given, &choice))
    };
    let nearest =
        valid.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b))).filter(|nearest| likeness(nearest) > 0.7);
    let suggestion = nearest.map_or(String::new(), |nearest| format!("did you mean `{nearest}`? "));
    format!("{suggestion}valid here: {}", if valid.is_empty() { "nothing".into() } else { valid.join(", ") })
}

/// Formats a number to four significant digits, for people to read.
pub fn brief(value: f64) -> String {
    let rounded: f64 = format!("{value:.3e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-3..1e6).contains(&rounded.abs()) {
        format!("{}", rounded + 0.0)
    } else {
        format!("{rounded:e}")
    }
}

/// Formats a point as `(x, y)` or `(x, y, z)`.
pub fn place(point: [f64; 3], dimension: usize) -> String {
    format!("({})", point.map(brief)[..dimension].join(", "))
}

/// Formats a size in MB or GB.
pub fn bytes(count: f64) -> String {
    if count < 1e9 { format!("{:.1} MB", count / 1e6) } else { format!("{} GB", brief(count / 1e9)) }
}

/// Formats a number to about six digits.
pub fn precise(value: f64) -> String {
    if value == 0.0 || (1e-1..1e5).contains(&value.abs()) { format!("{value:.6}") } else { format!("{value:.5e}") }
}
