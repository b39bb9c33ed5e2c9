use std::{collections::BTreeMap, fs, io, path::Path};

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};

use super::problem::{CONFIG_FILE, Problem};

/// The text of a config folder's files, by their paths inside it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Files(BTreeMap<String, String>);

impl Files {
    /// Reads `agents.toml`, the prompts that it names, and whatever they could include from
    /// `prompts/`.
    pub fn read(folder: &Path) -> Result<Self, Problem> {
        let read = |name: &str| fs::read(folder.join(name)).map(|bytes| decode_text(&bytes));
        let config = read(CONFIG_FILE).map_err(|error| {
            let message = format!("cannot be read in {}: {error}", folder.display());
            Problem::new(CONFIG_FILE, None, message)
        })?;
        let mut names = prompt_paths(&config);
        // A prompt that is missing is reported, with its line, when the config is parsed.
        let _ = list_templates(folder, "prompts", &mut names);
        let mut files: Self = names
            .iter()
            .filter_map(|name| Some((name, read(name).ok()?)))
            .collect();
        files.0.insert(CONFIG_FILE.into(), config);
        Ok(files)
    }

    /// The text of one file.
    pub fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(String::as_str)
    }

    /// Each path with its text, in order.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0
            .iter()
            .map(|(name, text)| (name.as_str(), text.as_str()))
    }
}

impl<N: Into<String>, T: Into<String>> FromIterator<(N, T)> for Files {
    fn from_iter<I: IntoIterator<Item = (N, T)>>(files: I) -> Self {
        Self(
            files
                .into_iter()
                .map(|(name, text)| (name.into(), text.into()))
                .collect(),
        )
    }
}

fn prompt_paths(config: &str) -> Vec<String> {
    let table: toml::Table = config.parse().unwrap_or_default();
    let agents = table
        .get("agents")
        .and_then(toml::Value::as_table)
        .into_iter()
        .flatten();
    agents
        .filter_map(|(_, agent)| Some(agent.get("prompt")?.as_str()?.to_owned()))
        .collect()
}

fn list_templates(folder: &Path, below: &str, names: &mut Vec<String>) -> io::Result<()> {
    for entry in fs::read_dir(folder.join(below))? {
        let entry = entry?;
        let name = format!("{below}/{}", entry.file_name().to_string_lossy());
        if entry.file_type()?.is_dir() {
            list_templates(folder, &name, names)?;
        } else if [".md", ".txt", ".j2", ".jinja"]
            .iter()
            .any(|ending| name.ends_with(ending))
        {
            names.push(name);
        }
    }
    Ok(())
}

/// Reads a file however an editor or a spreadsheet saved it, with any line ending. It guesses the
/// encoding, so it is not for secrets.
pub fn decode_text(bytes: &[u8]) -> String {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(bytes, true);
    // A Western domain as the hint makes a short file Windows-1252. Without it, `Hélène` is `Hélčne`.
    let (text, ..) = detector
        .guess(Some(b"fr"), Utf8Detection::Allow)
        .decode(bytes);
    text.replace("\r\n", "\n").replace('\r', "\n")
}

#[cfg(test)]
mod tests {
    use super::decode_text;

    #[test]
    fn every_common_way_of_saving_reads_the_same() {
        let utf16 = "\u{feff}café\r\nx"
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>();
        for bytes in [
            "café\nx".as_bytes(),
            "\u{feff}café\r\nx".as_bytes(),
            b"caf\xe9\rx",
            &utf16,
        ] {
            assert_eq!(decode_text(bytes), "café\nx");
        }
    }

    #[test]
    fn a_short_windows_1252_file_reads_as_that() {
        let names = "Zoë Muñoz Søren Anaïs Åsa Hélène João Niccolò Guðrún Weiß Hämäläinen Šárka Œuvre O’Hara £5 ¿Qué?";
        let letters = ('À'..='ÿ')
            .flat_map(|letter| [letter.into(), format!("{letter}a"), format!("An{letter}a")]);
        for word in names.split(' ').map(String::from).chain(letters) {
            for text in [format!("name,phone\n{word} Lee,4155550142\n"), word] {
                assert_eq!(
                    decode_text(&encoding_rs::WINDOWS_1252.encode(&text).0),
                    text
                );
            }
        }
    }
}
