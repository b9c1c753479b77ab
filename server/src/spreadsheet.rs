//! Tables as CSV that spreadsheets open as they are meant.

/// Without this, Excel misreads names.
pub const BYTE_ORDER_MARK: &str = "\u{feff}";

pub enum Cell {
    Text(String),
    Number(f64),
    Count(usize),
    /// In milliseconds of Unix time. It is written in UTC.
    Time(i64),
    Empty,
}

impl From<&str> for Cell {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

impl Cell {
    pub fn of<T>(value: Option<T>, cell: impl FnOnce(T) -> Self) -> Self {
        value.map_or(Self::Empty, cell)
    }

    fn written(self) -> String {
        match self {
            Self::Text(text) => as_text(&text),
            Self::Number(number) => format!("{number:.4}"),
            Self::Count(count) => count.to_string(),
            Self::Time(unix_ms) => {
                let time = chrono::DateTime::from_timestamp_millis(unix_ms).unwrap_or_default();
                format!("{:.19}", time.naive_utc().to_string())
            }
            Self::Empty => String::new(),
        }
    }
}

pub fn table(headings: &[&str], rows: impl IntoIterator<Item = Vec<Cell>>) -> Vec<u8> {
    let headings = headings.iter().map(|&heading| heading.into()).collect();
    [BYTE_ORDER_MARK.as_bytes(), &lines([headings].into_iter().chain(rows))].concat()
}

/// To follow a [`table`].
pub fn lines(rows: impl IntoIterator<Item = Vec<Cell>>) -> Vec<u8> {
    let mut writer =
        csv::WriterBuilder::new().terminator(csv::Terminator::CRLF).from_writer(Vec::new());
    for row in rows {
        writer
            .write_record(row.into_iter().map(Cell::written))
            .expect("rows are alike, and memory takes them");
    }
    writer.into_inner().expect("memory takes them")
}

/// A spreadsheet would run a cell that starts as a formula does. Where it splits rows at semicolons
/// or tabs, a cell can start after one of those too.
fn as_text(text: &str) -> String {
    let (mut cell, mut is_at_start) = (String::new(), true);
    for letter in text.chars() {
        if is_at_start && "=+-@＝＋－＠".contains(letter) {
            cell.push('\'');
        }
        is_at_start =
            ";\t\r\n".contains(letter) || is_at_start && (letter.is_whitespace() || letter == '"');
        cell.push(letter);
    }
    cell
}

#[cfg(test)]
mod tests {
    #[test]
    fn no_cell_starts_as_a_formula() {
        for (typed, written) in
            [("=1+1", "'=1+1"), (" @a", " '@a"), ("a; -2", "a; '-2"), ("Ana-Maria", "Ana-Maria")]
        {
            assert_eq!(super::as_text(typed), written);
        }
    }
}
