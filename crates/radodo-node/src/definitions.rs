//! Finding the `.msg` files of a driver's own type, which DDS does not carry.

use std::{env, fs};

/// More types than any radar's message uses.
const MAX_TYPES: usize = 64;

/// The text that a bag would hold for `package/Type`, from the packages in `AMENT_PREFIX_PATH`.
pub(crate) fn find(kind: &str) -> Option<String> {
    let (mut whole, mut kinds) = (String::new(), vec![kind.to_owned()]);
    for index in 0..MAX_TYPES {
        let Some(kind) = kinds.get(index).cloned() else { break };
        let Some((package, text)) = read(&kind) else { continue };
        for word in text.lines().filter_map(|line| line.trim_start().split([' ', '\t', '[', '#']).next()) {
            let is_local = word.starts_with(|first: char| first.is_ascii_uppercase()) && !word.contains('/');
            let used = if is_local { format!("{package}/{word}") } else { word.to_owned() };
            if used.contains('/') && !kinds.contains(&used) {
                kinds.push(used);
            }
        }
        whole += &if index == 0 { text } else { format!("\n===\nMSG: {kind}\n{text}") };
    }
    (!whole.is_empty()).then_some(whole)
}

fn read(kind: &str) -> Option<(&str, String)> {
    // The name comes from the network, and must not lead out of the package.
    let is_plain = |part: &str| part.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_');
    let (package, name) =
        kind.split_once('/').filter(|(package, name)| is_plain(package) && is_plain(name))?;
    let file = format!("share/{package}/msg/{name}.msg");
    let text = env::split_paths(&env::var_os("AMENT_PREFIX_PATH")?)
        .find_map(|prefix| fs::read_to_string(prefix.join(&file)).ok())?;
    Some((package, text))
}
