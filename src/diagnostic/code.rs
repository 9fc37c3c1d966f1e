//! The stable codes. A code keeps its meaning for ever, and a retired one is not used again.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Severity {
    Error,
    Warning,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Code {
    Unreadable,
    NotText,
    FileTooLarge,
    TooManyErrors,
    Unwritable,
    TooLarge,
    UnknownCharacter,
    UnexpectedToken,
    MissingSemicolon,
    UnclosedBrace,
    ReservedWord,
    MalformedName,
    UnknownName,
    Duplicate,
    WrongKind,
    MissingGoal,
    MissingInit,
    ConflictingInit,
    EmptyInterval,
    ClosedInfinity,
    ColonInterval,
    NegativeCost,
    NegativeAge,
    BadCount,
    TooManyTokens,
    NumberTooLong,
    RangeTooWide,
    MalformedReport,
    RefutedReport,
    FreeAndPriced,
    GuessedEncoding,
    TooManyWarnings,
}

impl Code {
    pub fn id(self) -> &'static str {
        match self {
            Self::Unreadable => "E0001",
            Self::NotText => "E0002",
            Self::FileTooLarge => "E0003",
            Self::TooManyErrors => "E0004",
            Self::Unwritable => "E0005",
            Self::TooLarge => "E0006",
            Self::UnknownCharacter => "E0101",
            Self::UnexpectedToken => "E0102",
            Self::MissingSemicolon => "E0103",
            Self::UnclosedBrace => "E0104",
            Self::ReservedWord => "E0105",
            Self::MalformedName => "E0106",
            Self::UnknownName => "E0201",
            Self::Duplicate => "E0202",
            Self::WrongKind => "E0203",
            Self::MissingGoal => "E0204",
            Self::MissingInit => "E0205",
            Self::ConflictingInit => "E0206",
            Self::EmptyInterval => "E0301",
            Self::ClosedInfinity => "E0302",
            Self::ColonInterval => "E0303",
            Self::NegativeCost => "E0304",
            Self::NegativeAge => "E0305",
            Self::BadCount => "E0306",
            Self::TooManyTokens => "E0307",
            Self::NumberTooLong => "E0308",
            Self::RangeTooWide => "E0309",
            Self::MalformedReport => "E0401",
            Self::RefutedReport => "E0402",
            Self::FreeAndPriced => "W0001",
            Self::GuessedEncoding => "W0002",
            Self::TooManyWarnings => "W0003",
        }
    }

    pub fn severity(self) -> Severity {
        if self.id().starts_with('W') { Severity::Warning } else { Severity::Error }
    }
}

impl Severity {
    pub fn name(self) -> &'static str {
        match self {
            Self::Error => "error",
            Self::Warning => "warning",
        }
    }
}
