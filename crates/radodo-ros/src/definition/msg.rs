//! Definitions in the language of `.msg` files.

use super::schema::{Member, Schema, Shape};

/// `text` is the file of the type `name`, then those of the types it uses, each after a line `MSG: <type>`.
pub(super) fn parse(name: &str, text: &str) -> Schema {
    let mut sections = text.split("\nMSG: ");
    let own = sections.next().map(|body| (name, body));
    let mut schema = Schema::new();
    for (name, body) in
        own.into_iter().chain(sections.map(|text| text.split_once('\n').unwrap_or((text, ""))))
    {
        schema
            .entry(name.trim().replace("/msg/", "/"))
            .or_insert_with(|| body.lines().filter_map(member).collect());
    }
    schema
}

/// `None` for a comment, a rule or a constant.
fn member(line: &str) -> Option<Member> {
    let mut words = line.split('#').next()?.split_whitespace();
    let (kind, name) = (words.next()?, words.next()?);
    if name.contains('=') || words.next().is_some_and(|word| word.starts_with('=')) {
        return None;
    }
    let (kind, shape) = match kind.split_once('[') {
        Some((kind, length)) => (kind, Shape::List(length.trim_end_matches(']').parse().ok())),
        None => (kind, Shape::Single),
    };
    // A string's bound does not show on the wire.
    let kind = kind.split("<=").next()?.replace("/msg/", "/");
    Some(Member { name: name.to_owned(), kind, shape })
}
