//! The crate's modules depend one way, in the order that `lib.rs` declares them.

use std::fs;
use std::path::Path;

/// The code of a module and its children, without comments or files of tests.
fn code(path: &Path) -> String {
    if path.is_dir() {
        return fs::read_dir(path).unwrap().map(|entry| code(&entry.unwrap().path())).collect();
    }
    if !path.exists() || path.ends_with("tests.rs") {
        return String::new();
    }
    let text = fs::read_to_string(path).unwrap();
    text.lines().flat_map(|line| [line.split("//").next().unwrap(), "\n"]).collect()
}

/// The first name of the path at the start of `text`, or of each path in a list in braces.
fn first_names(text: &str) -> Vec<&str> {
    let mut starts = vec![text];
    if text.starts_with('{') {
        starts.clear();
        let mut depth = 0;
        for (at, character) in text.char_indices() {
            depth += i32::from(character == '{') - i32::from(character == '}');
            match (depth, character) {
                (0, _) => break,
                (1, '{' | ',') => starts.push(text[at + 1..].trim_start()),
                _ => {}
            }
        }
    }
    let is_end = |character: char| !character.is_alphanumeric() && character != '_';
    let names = starts.into_iter().filter_map(|path| path.split(is_end).next());
    names.filter(|name| !name.is_empty()).collect()
}

#[test]
fn each_module_uses_only_those_declared_before_it() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let root = code(&source.join("lib.rs"));
    let declared = root.lines().filter_map(|line| line.split_once("mod ")?.1.strip_suffix(';'));
    let modules: Vec<&str> = declared.collect();
    assert!(modules.contains(&"number") && modules.contains(&"system"));
    for (place, module) in modules.iter().enumerate() {
        let text = code(&source.join(module)) + &code(&source.join(module).with_extension("rs"));
        for used in text.split("crate::").skip(1).flat_map(first_names) {
            assert!(modules[..=place].contains(&used), "{module} uses crate::{used}");
        }
    }
}
