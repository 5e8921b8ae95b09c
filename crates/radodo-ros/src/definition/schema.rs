//! Message types as their definitions state them, in whichever language.

use std::collections::HashMap;

/// The members of each type, by its name as ROS 1 spells it: `package/Type`.
pub(super) type Schema = HashMap<String, Vec<Member>>;

#[derive(Clone, Debug)]
pub(super) struct Member {
    pub name: String,
    /// A primitive as `.msg` files spell it, or a type with or without its package.
    pub kind: String,
    pub shape: Shape,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Shape {
    Single,
    /// Of a fixed length, or of one that the message gives.
    List(Option<usize>),
}
