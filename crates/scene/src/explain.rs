//! Parsers' messages, in the words of someone who edits the file.

/// The line of a TOML text that a parser refused, and what is wrong there.
pub fn toml_problem(text: &str, error: &toml::de::Error) -> (usize, String) {
    let offset = error.span().map_or(0, |span| span.start);
    let problem = match toml::de::DeTable::parse(text) {
        // Serde takes the list for the table's values, and complains of the first.
        Ok(_) if text.get(offset..).is_some_and(|rest| rest.starts_with("[[tools]]")) => {
            "all tools share one table: write [tools] with single brackets".to_owned()
        }
        Ok(_) => keys(error.message()),
        Err(_) => syntax(error.message(), text, offset),
    };
    (line_at(text, offset), problem)
}

pub fn line_at(text: &str, offset: usize) -> usize {
    1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
}

/// Quotes the line, which shows the invisible characters that come with pasted text.
fn syntax(message: &str, text: &str, offset: usize) -> String {
    let start = text[..text.floor_char_boundary(offset)].rfind('\n').map_or(0, |end| end + 1);
    let line: String = text[start..].chars().take_while(|&c| c != '\n').take(80).collect();
    let cure = match line {
        _ if line.contains(['“', '”', '‘', '’']) => ": use straight quotes",
        _ if line.contains('\\') => ": write \\\\ for a backslash",
        _ => "",
    };
    format!("{line:?} is not valid TOML ({message}){cure}")
}

/// Rewords a message of serde's.
fn keys(message: &str) -> String {
    if message.starts_with("unknown field `gravity_m_s2`") {
        return "`gravity_m_s2` belongs at the top of the file, above the first table".to_owned();
    }
    if message.starts_with("unknown field `force_cap_n`") {
        return "`force_cap_n` belongs in a scene's [tools] table".to_owned();
    }
    if let Some(problem) = unknown_key(message) {
        return problem;
    }
    match quoted_names(message)[..] {
        ["tissue"] if message.starts_with("missing field") => {
            "there is no [[tissue]] table: add one, with a `name` and `young_pa`".to_owned()
        }
        [key] if message.starts_with("missing field") => format!("this table needs a `{key}`"),
        _ if message == "invalid type: map, expected a sequence" => {
            "a list belongs here: write [[tissue]] and [[anchor]] with double brackets".to_owned()
        }
        _ => (message.replace("expected f64", "expected a number"))
            .replace("expected i64", "expected a whole number")
            .replace("expected a sequence", "expected a list in [brackets]"),
    }
}

fn quoted_names(message: &str) -> Vec<&str> {
    message.split('`').skip(1).step_by(2).collect()
}

/// Names the likely word, if this is serde's message about an unknown key.
pub fn unknown_key(message: &str) -> Option<String> {
    let names = quoted_names(message.strip_prefix("unknown field")?);
    let (key, known) = names.split_first()?;
    let hint = hint(key, known.iter().copied(), "the keys here");
    Some(format!("unknown key `{}`: {hint}", key.escape_debug()))
}

/// The one of `known` that `word` is most like, or else a list of them under `heading`.
pub fn hint<'a>(word: &str, known: impl Iterator<Item = &'a str> + Clone, heading: &str) -> String {
    let short = |word: &str| word.chars().take(200).collect::<String>().to_lowercase();
    let word = short(word);
    let likeness = known.clone().map(|known| (strsim::jaro_winkler(&word, &short(known)), known));
    match likeness.max_by(|a, b| a.0.total_cmp(&b.0)) {
        Some((0.8.., nearest)) => format!("did you mean `{}`?", nearest.escape_debug()),
        _ => format!("{heading} are {}", list(known.map(str::escape_debug))),
    }
}

/// The first few items.
pub fn list(items: impl IntoIterator<Item = impl ToString>) -> String {
    list_up_to(items, 40)
}

/// Every item, unless there are so many that they would swamp a scene.
pub fn long_list(items: impl IntoIterator<Item = impl ToString>) -> String {
    list_up_to(items, 250)
}

fn list_up_to(items: impl IntoIterator<Item = impl ToString>, most: usize) -> String {
    let mut items = items.into_iter();
    let shown: Vec<_> = items.by_ref().take(most).map(|item| item.to_string()).collect();
    match items.count() {
        _ if shown.is_empty() => "none".to_owned(),
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}
