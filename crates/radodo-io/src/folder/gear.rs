//! The gear column, which gives an unsigned wheel speed its sign.

use crate::text::{Column, Table};

const REVERSE: [&str; 6] = ["r", "rev", "reverse", "back", "backward", "backwards"];
/// In these the car rolls on as it did.
const IDLE: [&str; 5] = ["", "n", "neutral", "p", "park"];

pub(super) struct Gear {
    column: Column,
    /// What the rig says that it holds in reverse.
    reverse: Option<String>,
    /// It says whether the car reverses, and not which gear that is in.
    is_flag: bool,
    in_reverse: bool,
}

impl Gear {
    pub(super) fn new(column: Column, reverse: Option<String>, is_flag: bool) -> Self {
        Self { column, reverse, is_flag, in_reverse: false }
    }

    /// The sign of the current row's speed.
    pub(super) fn sign(&mut self, table: &Table) -> f64 {
        let (text, number) = (table.text(&self.column).to_lowercase(), table.number(&self.column).ok());
        let is_idle = IDLE.contains(&text.as_str()) || number.is_some_and(f64::is_nan);
        let is_reverse = match &self.reverse {
            Some(mark) => {
                mark.to_lowercase() == text || number.is_some_and(|number| mark.parse() == Ok(number))
            }
            None if self.is_flag => {
                number.map_or(["true", "yes"].contains(&text.as_str()), |number| number > 0.0)
            }
            None => number.map_or(REVERSE.contains(&text.as_str()), |number| number == -1.0),
        };
        self.in_reverse = is_reverse || is_idle && self.in_reverse;
        if self.in_reverse { -1.0 } else { 1.0 }
    }
}
