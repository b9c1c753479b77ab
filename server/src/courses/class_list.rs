//! A list of trainees, as people type or paste it, and as spreadsheets save it.

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use serde::Deserialize;
use utoipa::ToSchema;

use crate::access::check_name;
use crate::limits;

/// A title may stand above the headings.
const ROWS_BEFORE_HEADINGS: usize = 5;
const EMAIL_BYTES: usize = 254;
/// No text has it, so a line is one cell.
const NO_DELIMITER: u8 = 0x1f;

#[derive(Debug, PartialEq, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Listed {
    pub name: String,
    pub email: Option<String>,
    /// That of someone who is in another course.
    pub id: Option<String>,
}

#[derive(Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ClassList {
    pub trainees: Vec<Listed>,
    /// What had to be guessed, or was passed over.
    #[serde(skip)]
    pub notes: Vec<String>,
}

#[derive(Clone, Copy, PartialEq)]
enum Column {
    Name,
    Given,
    Family,
    Email,
    Id,
}

impl ClassList {
    pub fn read(bytes: &[u8]) -> Result<Self, String> {
        let mut list = Self::default();
        let text = decode(bytes, &mut list.notes)?.replace("\r\n", "\n").replace('\r', "\n");
        let (rows, delimiter) = rows(&text)?;
        let headings =
            rows.iter().take(ROWS_BEFORE_HEADINGS).position(|(_, cells)| are_headings(cells));
        let columns = headings.map(|at| columns(&rows[at].1)).transpose()?;
        if let Some(skipped @ 1..) = headings {
            list.notes.push(format!(
                "What stands above the headings in line {} is passed over.",
                rows[skipped].0
            ));
        }
        for (line, cells) in &rows[headings.map_or(0, |at| at + 1)..] {
            let people = match &columns {
                Some(_) if are_headings(cells) => continue,
                Some(columns) => by_columns(cells, columns).map(|one| vec![one]),
                None => by_sense(cells, delimiter),
            };
            let checked =
                people.and_then(|people| people.into_iter().map(Listed::checked).collect());
            let people: Vec<_> = checked.map_err(|why| format!("line {line}: {why}"))?;
            list.trainees.extend(people);
        }
        list.check_size()
    }

    /// For one that came as JSON.
    pub fn checked(self) -> Result<Self, String> {
        let check = |(number, one): (usize, Listed)| {
            one.checked().map_err(|why| format!("trainee {number}: {why}"))
        };
        let trainees = (1..).zip(self.trainees).map(check).collect::<Result<_, _>>()?;
        Self { trainees, notes: self.notes }.check_size()
    }

    fn check_size(self) -> Result<Self, String> {
        match self.trainees.len() {
            0 => Err("the list names nobody".to_owned()),
            1..=limits::TRAINEES_PER_COURSE => Ok(self),
            _ => Err(too_long()),
        }
    }
}

impl Listed {
    fn checked(self) -> Result<Self, String> {
        let email = self.email.as_deref().map(check_email).transpose()?.flatten();
        let id =
            self.id.map(|id| id.trim().to_owned()).filter(|id| !id.is_empty() && !id.contains('@'));
        Ok(Self { name: check_person_name(&self.name)?, email, id })
    }
}

/// Gives it with single spaces.
pub fn check_person_name(typed: &str) -> Result<String, String> {
    let name = typed
        .replace(['\u{feff}', '\u{200b}'], "")
        .split_whitespace()
        .collect::<Vec<_>>()
        .join(" ");
    check_name(&name)?;
    name.contains(char::is_alphanumeric).then_some(name).ok_or("a name is missing".to_owned())
}

/// Gives it in lower case, unless it is empty.
pub fn check_email(typed: &str) -> Result<Option<String>, String> {
    let lower = typed.trim().trim_matches(['<', '>', '(', ')', ',', ';']).to_lowercase();
    let address = lower.trim_start_matches("mailto:");
    let has_parts = matches!(address.split('@').collect::<Vec<_>>()[..], [own, host] if !own.is_empty() && !host.is_empty());
    let is_plain = !address.contains(|letter: char| {
        letter.is_whitespace() || letter.is_control() || "<>,;".contains(letter)
    });
    match address {
        "" => Ok(None),
        _ if has_parts && is_plain && address.len() <= EMAIL_BYTES => Ok(Some(address.to_owned())),
        _ => Err(format!("“{:.80}” is not one e-mail address", typed.trim())),
    }
}

fn too_long() -> String {
    format!("a course has at most {} trainees", limits::TRAINEES_PER_COURSE)
}

fn decode(bytes: &[u8], notes: &mut Vec<String>) -> Result<String, String> {
    let (encoding, bytes) = match (Encoding::for_bom(bytes), bytes) {
        (_, [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..]) => {
            return Err(
                "this is a workbook: save it as CSV, or copy its cells and paste them".to_owned()
            );
        }
        (Some((encoding, mark)), _) => (encoding, &bytes[mark..]),
        (_, [1..=0xff, 0, ..]) => (UTF_16LE, bytes),
        (_, [0, 1..=0xff, ..]) => (UTF_16BE, bytes),
        _ if str::from_utf8(bytes).is_ok() => (encoding_rs::UTF_8, bytes),
        _ => {
            notes.push("It is not UTF-8, and was read as Western European. If a name looks wrong, save it as “CSV UTF-8”.".to_owned());
            (WINDOWS_1252, bytes)
        }
    };
    let text = encoding.decode_without_bom_handling_and_without_replacement(bytes);
    let is_text = |text: &str| {
        !text.contains(|letter: char| letter.is_control() && !"\t\r\n\u{1a}".contains(letter))
    };
    let text = text
        .filter(|text| is_text(text))
        .ok_or("this is not text: save the list as “CSV UTF-8”")?;
    Ok(text.replace('\u{1a}', ""))
}

/// A line's number, and its cells up to the last that holds something.
type Row = (u64, Vec<String>);

fn rows(text: &str) -> Result<(Vec<Row>, u8), String> {
    if text.matches('"').count() % 2 == 1 {
        return Err("a quotation mark is not closed".to_owned());
    }
    let first = text.lines().next().unwrap_or_default().trim_matches(['"', ' ']);
    let stated = first.strip_prefix("sep=").and_then(|rest| rest.bytes().next());
    let delimiter = stated.unwrap_or_else(|| delimiter(text));
    let mut reader = csv::ReaderBuilder::new();
    let reader =
        reader.has_headers(false).flexible(true).delimiter(delimiter).from_reader(text.as_bytes());
    let mut rows = Vec::new();
    for record in reader.into_records().skip(stated.is_some().into()) {
        let record = record.map_err(|error| error.to_string())?;
        let start = record.position().map_or(0, |at| at.byte() as usize);
        let blank_lines = text[start..].bytes().take_while(|&byte| byte == b'\n').count() as u64;
        let mut cells: Vec<String> = record.iter().map(str::to_owned).collect();
        while cells.pop_if(|cell| cell.trim().is_empty()).is_some() {}
        if !cells.is_empty() {
            rows.push((record.position().map_or(1, csv::Position::line) + blank_lines, cells));
        }
        if rows.len() > limits::TRAINEES_PER_COURSE + ROWS_BEFORE_HEADINGS {
            return Err(too_long());
        }
    }
    Ok((rows, delimiter))
}

/// That with which the headings are read best, or else the rarest in names that the text has.
fn delimiter(text: &str) -> u8 {
    let (bare, all): (String, _) = (text.split('"').step_by(2).collect(), ['\t', ';', ',']);
    let lines = || text.lines().filter(|line| !line.trim().is_empty()).take(ROWS_BEFORE_HEADINGS);
    let has_headings = |delimiter: &char| {
        lines().any(|line| {
            line.trim().contains(*delimiter)
                && line.split(*delimiter).any(|cell| column(cell).is_some())
        })
    };
    let is_used = |delimiter: &char| bare.lines().any(|line| line.trim().contains(*delimiter));
    match all.into_iter().find(has_headings) {
        Some(delimiter) => delimiter as u8,
        None if lines().any(|line| column(line).is_some()) => NO_DELIMITER,
        None => all.into_iter().find(is_used).map_or(NO_DELIMITER, |delimiter| delimiter as u8),
    }
}

fn column(heading: &str) -> Option<Column> {
    let word: String =
        heading.to_lowercase().chars().filter(|letter| letter.is_alphanumeric()).collect();
    let owners = ["trainee", "student", "participant", "learner", "resident", "contact"];
    let rest = owners.iter().find_map(|owner| word.strip_prefix(owner));
    Some(match rest.unwrap_or(&word) {
        "" | "s" if rest.is_some() => Column::Name,
        "name" | "names" | "fullname" | "displayname" | "nom" | "nome" | "nombre" | "naam" => {
            Column::Name
        }
        "firstname" | "givenname" | "forename" | "first" | "vorname" | "prénom" | "voornaam" => {
            Column::Given
        }
        "lastname" | "familyname" | "surname" | "last" | "nachname" | "apellidos" | "cognome"
        | "achternaam" => Column::Family,
        "email" | "emailaddress" | "mail" | "emailadresse" | "courriel" | "correo" => Column::Email,
        "personid" => Column::Id,
        _ => return None,
    })
}

fn are_headings(cells: &[String]) -> bool {
    // Someone may be named Last or Nome, but no heading is an address.
    cells.iter().any(|cell| column(cell).is_some()) && !cells.iter().any(|cell| cell.contains('@'))
}

fn columns(headings: &[String]) -> Result<Vec<Option<Column>>, String> {
    let mut columns: Vec<_> = headings.iter().map(|heading| column(heading)).collect();
    // Beside one part of a name, "Name" is the other.
    let other = match [Column::Given, Column::Family].map(|part| columns.contains(&Some(part))) {
        [true, false] => Column::Family,
        [false, true] => Column::Given,
        _ => Column::Name,
    };
    columns.iter_mut().filter(|at| **at == Some(Column::Name)).for_each(|at| *at = Some(other));
    let has_names =
        columns.iter().flatten().any(|column| ![Column::Email, Column::Id].contains(column));
    has_names
        .then_some(columns)
        .ok_or("no column is headed “name”, “first name” or “last name”".to_owned())
}

fn by_columns(cells: &[String], columns: &[Option<Column>]) -> Result<Listed, String> {
    if cells.len() > columns.len() {
        return Err("it has more cells than there are headings: put a name with a comma in quotes"
            .to_owned());
    }
    let cell = |wanted| {
        let place = columns.iter().position(|&column| column == Some(wanted));
        place.and_then(|place| cells.get(place)).map_or("", |cell| plain(cell))
    };
    let parts = || format!("{} {}", cell(Column::Given), cell(Column::Family));
    let name =
        Some(cell(Column::Name).to_owned()).filter(|name| !name.is_empty()).unwrap_or_else(parts);
    check_one_line(&name)?;
    Ok(Listed {
        name,
        email: Some(cell(Column::Email).to_owned()),
        id: Some(cell(Column::Id).to_owned()),
    })
}

/// With no headings, a word with an `@` is an address, and the rest is a name.
fn by_sense(cells: &[String], delimiter: u8) -> Result<Vec<Listed>, String> {
    let cure = "give one trainee in each line, or head the columns “name” and “email”";
    let addresses = cells
        .iter()
        .flat_map(|cell| cell.split_whitespace())
        .filter(|word| word.contains('@'))
        .count();
    let (mut people, mut name, mut email, mut parts) = (Vec::new(), String::new(), None, 0);
    for cell in cells {
        check_one_line(cell)?;
        let spaced = plain(cell).replace('"', "");
        let (own, words): (Vec<_>, Vec<_>) =
            spaced.split_whitespace().partition(|word| word.contains('@'));
        if !words.is_empty() {
            let is_prose = parts > 0 && delimiter == b',' && cell.starts_with(' ');
            name += &format!("{} {}", if is_prose { "," } else { "" }, words.join(" "));
            parts += 1;
        }
        if parts > 2
            || own.len() > 1
            || !words.is_empty() && !words.concat().contains(char::is_alphabetic)
        {
            return Err(format!("it is not clear what is the name: {cure}"));
        }
        email = own.first().map(|&address| address.to_owned()).or(email);
        // A mail program's list of recipients.
        if addresses > 1 && email.is_some() {
            people.push(Listed { name: std::mem::take(&mut name), email: email.take(), id: None });
            parts = 0;
        }
    }
    people.extend((addresses <= 1 || parts > 0).then_some(Listed { name, email, id: None }));
    Ok(people)
}

fn check_one_line(cell: &str) -> Result<(), String> {
    (!cell.trim().contains('\n'))
        .then_some(())
        .ok_or("a name in quotes goes on into the next line".to_owned())
}

/// Without the apostrophe that keeps a spreadsheet from taking it for a formula.
fn plain(cell: &str) -> &str {
    let cell = cell.trim();
    let cell = cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(cell);
    cell.strip_prefix('\'').filter(|rest| rest.starts_with(['=', '+', '-', '@'])).unwrap_or(cell)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(bytes: &[u8]) -> Result<String, String> {
        let line =
            |one: &Listed| format!("{}|{}", one.name, one.email.as_deref().unwrap_or_default());
        Ok(ClassList::read(bytes)?.trainees.iter().map(line).collect::<Vec<_>>().join(" / "))
    }

    #[test]
    fn one_class_reads_the_same_however_it_is_written() {
        for text in [
            "name,email\nZoë One,a@x.test\nBo Two,b@x.test\n",
            "\u{feff}\"E-mail\";\"Full Name\";Year\r\nA@X.test;Zoë One;2\r\n;;\r\nb@x.test;Bo Two;\r\n",
            "sep=|\rName|Email address\rZoë One|a@x.test\rBo Two|b@x.test",
            "Class of 2027,,\n\nLast name,First name,Student email\nOne,Zoë,a@x.test\nTwo,Bo,b@x.test",
            "Name;Vorname;E-Mail\nOne;Zoë;a@x.test\nTwo;Bo;b@x.test",
            "Zoë\tOne\ta@x.test\t\nBo\tTwo\tmailto:b@x.test",
            " Zoë\u{a0} One, a@x.test \n\nb@x.test, Bo Two",
            "Zoë One <a@x.test>; \"Bo Two\" <b@x.test>",
            "Zoë One a@x.test\nBo Two (b@x.test)",
        ] {
            let wide: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let western = WINDOWS_1252.encode(text.trim_start_matches('\u{feff}')).0;
            for bytes in [text.as_bytes(), &wide, &western] {
                assert_eq!(
                    read(bytes).as_deref(),
                    Ok("Zoë One|a@x.test / Bo Two|b@x.test"),
                    "{text:?}"
                );
            }
        }
    }

    #[test]
    fn a_name_keeps_its_comma_and_loses_a_formulas_guard() {
        for text in ["One, Zoë", "Name\nOne, Zoë", "\"One, Zoë\"", "name;year\nOne, Zoë;2"] {
            assert_eq!(read(text.as_bytes()).as_deref(), Ok("One, Zoë|"), "{text:?}");
        }
        assert_eq!(read(b"name\n'=1+1\n't Hart").as_deref(), Ok("=1+1| / 't Hart|"));
    }

    #[test]
    fn what_is_unclear_is_refused_with_its_line() {
        for (text, words) in [
            ("", "names nobody"),
            ("name,email\n", "names nobody"),
            ("Ana\n\n\n1042,Bo,b@x.test", "line 4: it is not clear"),
            ("Ana, Bo, Cy", "line 1: it is not clear"),
            ("a@x.test", "line 1: a name is missing"),
            ("name,email\nOne, Zoë,a@x.test", "line 2: it has more cells"),
            ("name,email\nAna,none", "line 2: “none” is not one e-mail"),
            ("email,year\na@x.test,2", "no column is headed"),
            ("name\n\"Ana\nBo", "not closed"),
            ("PK\u{3}\u{4}", "workbook"),
            ("\u{1}\u{2}\u{3}", "not text"),
            (&"Ana\n".repeat(3000), "at most 2000"),
            (&"a".repeat(65), "at most 64"),
        ] {
            let refusal = read(text.as_bytes()).unwrap_err();
            assert!(refusal.contains(words), "{text:?}: {refusal}");
        }
    }
}
