use palpa_formats::{Access, FileError, Segment, read_label_table};

use crate::saved;

fn table(name: &str, bytes: impl AsRef<[u8]>) -> Result<Option<Vec<Segment>>, FileError> {
    read_label_table(&saved(name, bytes).1, &Access::anywhere())
}

#[test]
fn each_programs_table_names_the_same_labels() {
    let colour = Some([9, 80, 200]);
    for (name, text, colour) in [
        (
            "a.ctbl",
            "# Color table file\n4 left_lobe 1 2 3 255\n7 veine cavé 9 80 200 255\n",
            colour,
        ),
        ("a.txt", "7 veine_cavé 9 80 200 255\r\n\r\n4 left lobe 1 2 3 0\r\n", colour),
        (
            "a.label",
            "# SNAP\n 4 1 2 3 1 1 1 \"left lobe\"\n 7 9 80 200 0.5 1 0 \"veine cavé\"",
            colour,
        ),
        ("a.txt", "4 left lobe\n7 veine cavé", None),
        (
            "a.csv",
            "LabelValue,Name,Color_R,Color_G,Color_B\n4,left lobe,1,2,3\n7,\"veine cavé\",9,80,200",
            colour,
        ),
        (
            "a.csv",
            "\u{feff}Our case;\nName;LabelValue;Type_CodeMeaning\n;4;left lobe\n;;\nveine cavé;7,0;Vein",
            None,
        ),
        ("dataset.json", r#"{"labels": {"4": "left lobe", "7": "veine cavé"}}"#, None),
        ("dataset.json", r#"{"labels": {"left lobe": [4, 7], "veine_cavé": 7}}"#, None),
    ] {
        let western = text.trim_start_matches('\u{feff}').chars().map(|c| c as u8).collect();
        let utf16 = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in [text.as_bytes().to_vec(), western, utf16] {
            let entries = table(name, bytes).unwrap().expect(text);
            let found = Vec::from_iter(entries.iter().map(|entry| (entry.label, &*entry.name)));
            assert_eq!(
                (found, entries[1].colour),
                (vec![(4, "left lobe"), (7, "veine cavé")], colour)
            );
        }
    }
}

#[test]
fn other_text_is_no_table_and_a_broken_table_is_refused() {
    for (name, text) in [
        ("a.txt", "1 scan is here.\nUse it."),
        ("a.txt", "1 0 0\n0 1 0"),
        ("a.csv", "x,y\n1,2"),
        ("a.json", "[1]"),
    ] {
        assert_eq!(table(name, text), Ok(None), "{text}");
    }
    for (name, text, cause) in [
        ("a.txt", "1 liver 1 2 3 255\nvein 4 5 6 255", "line 2"),
        ("a.ctbl", "1 liver 1 2 3 255\n1 vein 4 5 6 255", "label 1 is both"),
        ("a.ctbl", &"#".repeat(5 << 20), "limit"),
        ("a.csv", "LabelValue,Name\n1.5,liver", "line 2: the label \"1.5\""),
        ("a.csv", "LabelValue,Name\n#REF!,liver", "line 2: the label \"#REF!\""),
        ("a.json", r#"{"labels": {"liver": 1,}}"#, "not valid JSON"),
    ] {
        let problem = table(name, text).unwrap_err().problem;
        assert!(problem.contains(cause), "{problem}");
    }
}
