//! Places in the contestant's source, named alike in rustc's output and in a binary's line table.

use std::{
    collections::HashMap,
    env, fmt, fs,
    path::{Component, Path, PathBuf},
    rc::Rc,
};

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place {
    pub file: Rc<str>,
    pub line: u64,
    pub column: u64,
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}:{}:{}", self.file, self.line, self.column)
    }
}

#[derive(Clone, PartialEq)]
pub struct Span {
    pub start: Place,
    pub end: Place,
}

impl Span {
    pub fn contains(&self, other: &Span) -> bool {
        self.start <= other.start && other.end <= self.end
    }
}

pub struct Files {
    work: PathBuf,
    names: HashMap<String, Option<Rc<str>>>,
}

impl Files {
    pub fn below(work: &Path) -> Self {
        Self { work: work.to_owned(), names: HashMap::new() }
    }

    /// The path from the work folder. `None` for the standard library and for crates, which cargo keeps in `vendor/`.
    pub fn own_name(&mut self, path: &str) -> Option<Rc<str>> {
        if !self.names.contains_key(path) {
            let absolute = normalised(&env::current_dir().unwrap_or_default().join(path));
            let name = absolute.strip_prefix(&self.work).ok().filter(|name| !name.starts_with("vendor"));
            self.names.insert(path.to_owned(), name.map(|name| name.to_string_lossy().into()));
        }
        self.names[path].clone()
    }

    /// Reads `src/main.rs:3:5: 4:2`.
    pub fn span(&mut self, text: &str) -> Option<Span> {
        let mut parts = text.rsplitn(5, ':');
        let [end_column, end_line, column, line] = [(); 4].map(|()| parts.next()?.trim().parse().ok());
        let file = self.own_name(parts.next()?)?;
        let start = Place { file: file.clone(), line: line?, column: column? };
        Some(Span { start, end: Place { file, line: end_line?, column: end_column? } })
    }

    /// The whole lines that a span touches.
    pub fn lines(&self, Span { start, end }: &Span) -> String {
        let text = fs::read_to_string(self.work.join(&*start.file)).unwrap_or_default();
        text.lines().take(end.line as usize).skip(start.line as usize - 1).collect::<Vec<_>>().join("\n")
    }
}

fn normalised(path: &Path) -> PathBuf {
    let mut result = PathBuf::new();
    for component in path.components() {
        match component {
            Component::ParentDir => drop(result.pop()),
            other => result.push(other),
        }
    }
    result
}
