//! One job's share of a batch.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};

/// Part `I` of `N`, parsed from `I/N`. Part `N` is part 0, so job arrays may count from 0 or from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Shard {
    /// From 1 to `count`.
    pub(crate) number: usize,
    pub(crate) count: usize,
}

/// Why a text is not a [`Shard`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("a shard is written I/N, such as 2/8, with N at least 1 and I at most N")]
#[non_exhaustive]
pub struct ParseShardError;

impl Shard {
    /// Whether the recording at `index` in a batch's list belongs to this shard.
    pub fn holds(self, index: usize) -> bool {
        index % self.count == self.number - 1
    }
}

impl FromStr for Shard {
    type Err = ParseShardError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let numbers = text
            .split_once('/')
            .and_then(|(number, count)| Some((number.parse().ok()?, count.parse().ok()?)));
        let (number, count) =
            numbers.filter(|&(number, count)| count > 0 && number <= count).ok_or(ParseShardError)?;
        Ok(Self { number: if number == 0 { count } else { number }, count })
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.number, self.count)
    }
}

impl TryFrom<String> for Shard {
    type Error = ParseShardError;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        text.parse()
    }
}

impl From<Shard> for String {
    fn from(shard: Shard) -> Self {
        shard.to_string()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shards_counted_from_zero_or_one_hold_each_recording_once() {
        for first in [0, 1] {
            let shards: Vec<Shard> =
                (first..first + 3).map(|number| format!("{number}/3").parse().unwrap()).collect();
            assert!((0..10).all(|index| shards.iter().filter(|shard| shard.holds(index)).count() == 1));
        }
        for text in ["4/3", "0/0", "1", "-1/3", "a/b"] {
            assert_eq!(text.parse::<Shard>(), Err(ParseShardError), "{text}");
        }
    }
}
