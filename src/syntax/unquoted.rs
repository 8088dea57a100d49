//! Values as people type them: RON in which words, quantities and paths need no quotes.

/// A number that RON writes in its own way, such as `0x10` or `3f64`, as a plain decimal one.
pub fn in_decimal(word: &str) -> Option<String> {
    let starts_as_number = word.starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c));
    if !starts_as_number || word.parse::<f64>().is_ok() {
        return None;
    }
    match ron::from_str(word).ok()? {
        ron::Value::Number(ron::Number::U64(whole)) => Some(whole.to_string()),
        // `ron` narrows a float that loses nothing by it, and the shortest f32 text would.
        ron::Value::Number(other) => Some(other.into_f64().to_string()),
        _ => None,
    }
}

fn is_name(word: &str) -> bool {
    word.starts_with(char::is_alphabetic)
        && word.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}

/// Whether RON takes the word without quotes.
pub fn is_bare(word: &str) -> bool {
    is_name(word) || word.parse::<f64>().is_ok() || in_decimal(word).is_some()
}

/// Whether the text uses RON's own syntax, and is not just a word, a quantity or a path.
pub fn uses_ron_syntax(text: &str) -> bool {
    if text.starts_with(['"', '[']) || in_decimal(text).is_some() {
        return true;
    }
    let Some((name, _)) = text.split_once('(') else {
        return false;
    };
    // As in `gains (1).csv`.
    let is_file_name = text
        .rsplit_once(')')
        .is_some_and(|(_, end)| end.contains('.'));
    (name.is_empty() || is_name(name.trim())) && !is_file_name
}

/// The length of the string literal that `text` starts with.
fn string_length(text: &str) -> usize {
    let mut escaped = false;
    for (at, c) in text.char_indices().skip(1) {
        if c == '"' && !escaped {
            return at + 1;
        }
        escaped = c == '\\' && !escaped;
    }
    text.len()
}

/// The text as RON, with quotes round whatever needs them.
pub fn with_quotes(text: &str) -> String {
    let mut quoted = String::new();
    let mut rest = text;
    while !rest.is_empty() {
        let punctuation = rest.find(['(', ')', '[', ']', ',', ':', '"']);
        let (word, tail) = rest.split_at(punctuation.unwrap_or(rest.len()));
        let word = word.trim();
        if word.is_empty() || is_bare(word) {
            quoted.push_str(word);
        } else {
            quoted.push_str(&format!("{word:?}"));
        }
        let length = if tail.starts_with('"') {
            string_length(tail)
        } else {
            tail.len().min(1)
        };
        quoted.push_str(&tail[..length]);
        rest = &tail[length..];
    }
    quoted
}
