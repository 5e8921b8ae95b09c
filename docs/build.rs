//! Turns each page's Rust blocks into the documentation of a module, so that `cargo test` compiles and runs them.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn pages(folder: &Path, found: &mut Vec<PathBuf>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.is_dir() {
            pages(&path, found)?;
        } else if path.extension().is_some_and(|extension| extension == "md") {
            found.push(path);
        }
    }
    Ok(())
}

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=src\ncargo::rerun-if-changed=../README.md");
    let mut found: Vec<_> =
        Some(PathBuf::from("../README.md")).filter(|readme| readme.exists()).into_iter().collect();
    pages(Path::new("src"), &mut found)?;
    let mut modules = String::new();
    for page in found {
        let text = fs::read_to_string(&page)?;
        // A block that includes a source file is compiled where that file lives.
        let blocks = text
            .split("```")
            .skip(1)
            .step_by(2)
            .filter(|block| block.starts_with("rust") && !block.contains("{{#"));
        let documentation: String = blocks.map(|block| format!("```{block}```\n")).collect();
        let name = page.to_string_lossy().to_lowercase().replace(|c: char| !c.is_ascii_alphanumeric(), "_");
        modules += &format!("#[doc = {documentation:?}]\nmod {name} {{}}\n");
    }
    fs::write(Path::new(&env::var_os("OUT_DIR").unwrap_or_default()).join("pages.rs"), modules)
}
