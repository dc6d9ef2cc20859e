//! What a row of [`keys`](super::keys) says about a key.

/// One key of the case format.
pub struct Key {
    pub name: &'static str,
    pub kind: ValueKind,
    pub default: KeyDefault,
    /// The meaning, for `docs/case.md` and for editors. It is Markdown, without links or a final full stop.
    pub help: &'static str,
}

pub const fn key(name: &'static str, kind: ValueKind, default: KeyDefault, help: &'static str) -> Key {
    Key { name, kind, default, help }
}

impl AsRef<str> for Key {
    fn as_ref(&self) -> &str {
        self.name
    }
}

/// What may be written for a key.
pub enum ValueKind {
    /// A number, or a formula that gives one.
    Number,
    /// A number, or a formula that may vary in space and time.
    Field,
    Text,
    /// `true` or `false`.
    Switch,
    /// One of these words.
    Choice(&'static [&'static str]),
    List(&'static ValueKind),
    /// A table with these keys.
    Table(&'static [Key]),
    /// A table whose keys the user chooses.
    Named(&'static ValueKind),
    Either(&'static ValueKind, &'static ValueKind),
}

/// What holds if a case leaves a key out. The resolved case shows each default that was taken.
pub enum KeyDefault {
    /// The key must be given wherever it applies.
    Required,
    /// The key has no value. The words, if any, say what happens then.
    Optional(&'static str),
    /// This value, written in TOML.
    Fixed(&'static str),
    /// A vector with this number along each axis.
    PerAxis(i64),
    /// A value that depends on other keys. The words describe it, and the reader supplies it
    /// through [`Entry::or`](super::entry::Entry::or).
    Computed(&'static str),
}

impl KeyDefault {
    /// The default in Markdown. It is empty if there is nothing to say.
    pub fn in_words(&self) -> String {
        match self {
            Self::Required => "required".into(),
            Self::Optional(words) | Self::Computed(words) => (*words).into(),
            Self::Fixed(toml) => format!("`{toml}`"),
            Self::PerAxis(value) => format!("`{value}` along each axis"),
        }
    }
}
