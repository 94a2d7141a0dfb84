//! The open documents, the files around them, and the index of each program that is being edited.

use super::built_in::{Glossary, glossary};
use super::index::{FileNumber, SourceIndex};
use super::lexer::{Lexer, inclusion, is_one_of};
use super::server::ServerOptions;
use super::supervisor::{self, EDITING_PATIENCE, NoIndex};
use super::worker::{Detail, LoadOrder, ProgramPart, StepKey};
use super::{protocol, scanner};
use crate::input::search_path;
use itertools::Itertools;
use rustc_hash::FxHashSet;
use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::ffi::OsStr;
use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::SystemTime;

const EXTENSIONS: [&str; 8] = ["fs", "fth", "4th", "f", "fr", "frt", "forth", "4"];
/// The most entries of folders that are looked at in a search for source files.
const MOST_ENTRIES: usize = 50_000;
const LARGEST_SOURCE_BYTES: u64 = 16 << 20;

pub(super) struct Document {
    pub(super) uri: String,
    pub(super) text: String,
    pub(super) version: i64,
}

/// A source file on disk.
struct KnownFile {
    modified: Option<SystemTime>,
    /// The paths of the files that its text includes.
    includes: Vec<String>,
    /// The names by which it may load further files through a word of the program's: those that end like a source
    /// file's, or all its names if it computes what it includes.
    possible_files: FxHashSet<Box<[u8]>>,
}

impl KnownFile {
    fn read(text: &[u8], path: &str, search_path: &[u8], modified: Option<SystemTime>) -> KnownFile {
        let (mut lexer, mut includes, mut names, mut computes) =
            (Lexer::new(text, 0), Vec::new(), Vec::new(), false);
        while let Some(name) = lexer.next() {
            let mention = &text[lexer.string.clone().unwrap_or(name.clone())];
            match inclusion(&mut lexer, &text[name]) {
                Some((file, _)) => includes.extend(locate(&text[file], path, Some(search_path))),
                None if is_one_of(mention, "included required include-file") => computes = true,
                None => names.extend(mention.rsplit(|byte| *byte == b'/').next()),
            }
        }
        names.retain(|name| computes || is_source(Path::new(OsStr::from_bytes(name))));
        KnownFile { modified, includes, possible_files: names.into_iter().map(Box::from).collect() }
    }

    fn may_load(&self, path: &str) -> bool {
        let names = [Path::new(path).file_name(), Path::new(path).file_stem()];
        names.into_iter().flatten().any(|name| self.possible_files.contains(name.as_bytes()))
    }
}

/// Whether `path` is named like a file of Forth source.
pub(crate) fn is_source(path: &Path) -> bool {
    path.extension()
        .is_some_and(|extension| EXTENSIONS.iter().any(|known| extension.eq_ignore_ascii_case(known)))
}

/// Every map here is by canonical path.
pub(super) struct Workspace {
    options: ServerOptions,
    pub(super) folders: Vec<String>,
    pub(super) documents: BTreeMap<String, Document>,
    files: BTreeMap<String, KnownFile>,
    /// The index of each program, by the file that it starts from.
    indexes: BTreeMap<String, (Rc<SourceIndex>, Detail)>,
    slow_steps: FxHashSet<StepKey>,
    glossary: OnceCell<Glossary>,
    /// Why the sandbox could not be used, once that has happened.
    pub(super) notice: Option<String>,
}

/// The one name of a file, or `name` itself if there is no such file.
pub(super) fn canonical(name: &str) -> String {
    std::fs::canonicalize(name).map_or_else(|_| name.to_owned(), |path| path.to_string_lossy().into_owned())
}

/// The bytes of a plain file of reasonable size. Reading anything else might never end.
pub(super) fn read_source(path: &str) -> Option<Vec<u8>> {
    let size = std::fs::metadata(path).ok().filter(|data| data.is_file())?.len();
    let mut text = Vec::new();
    // A file in `/proc` has the size 0, and may block or have effects when it is read.
    let mut file = std::fs::File::open(path).ok().filter(|_| size <= LARGEST_SOURCE_BYTES)?.take(size);
    file.read_to_end(&mut text).ok().map(|_| text)
}

/// The canonical path of the file that `from` means by `name`. `path` has directories between colons.
pub(super) fn locate(name: &[u8], from: &str, path: Option<&[u8]>) -> Option<String> {
    let directories =
        path.unwrap_or(b".").split(|byte| *byte == b':').flat_map(|directory| [directory, b"\0"]);
    let found = search_path::locate(name, &directories.collect_vec().concat(), from.as_bytes())?;
    Some(canonical(&String::from_utf8_lossy(&found)))
}

fn folder_of(path: &str) -> Option<&Path> {
    Path::new(path).parent().filter(|folder| folder.is_absolute())
}

impl Workspace {
    pub(super) fn new(options: ServerOptions) -> Workspace {
        let (folders, documents, files, indexes, slow_steps, glossary, notice) = Default::default();
        Workspace { options, folders, documents, files, indexes, slow_steps, glossary, notice }
    }

    pub(super) fn glossary(&self) -> &Glossary {
        self.glossary.get_or_init(|| glossary(&self.options.settings))
    }

    /// The URI by which the editor knows a file. None for one that comes with Firth.
    pub(super) fn uri_of(&self, path: &str) -> Option<String> {
        let open = self.documents.get(path).map(|document| document.uri.clone());
        open.or_else(|| path.starts_with('/').then(|| protocol::uri_of(path)))
    }

    /// The text of a file as the user sees it.
    pub(super) fn text_of(&self, path: &str) -> Option<Vec<u8>> {
        // A byte-order mark has a column in the editor, and would have none once the text is decoded.
        let of_document = |Document { text, .. }: &Document| match text.strip_prefix('\u{feff}') {
            Some(rest) => format!(" {rest}").into_bytes(),
            None => text.clone().into_bytes(),
        };
        self.documents.get(path).map(of_document).or_else(|| read_source(path))
    }

    /// Whether a file is open, or is one of those in the workspace's folders.
    pub(super) fn contains(&self, path: &str) -> bool {
        self.documents.contains_key(path)
            || self.files.contains_key(path)
            || self.folders.iter().any(|folder| Path::new(path).starts_with(folder))
    }

    pub(super) fn paths(&self) -> BTreeSet<&String> {
        self.files.keys().chain(self.documents.keys()).collect()
    }

    /// The directories for source files, between colons: the user's, and then the workspace's.
    fn search_path(&self) -> Vec<u8> {
        let given = self.options.path.iter().flat_map(|path| path.split(|byte| *byte == b':'));
        let given = given.map(|directory| canonical(&String::from_utf8_lossy(directory)));
        given.chain(self.folders.iter().cloned()).join(":").into_bytes()
    }

    /// Forgets what was found in the programs that contain a document which has been edited.
    pub(super) fn note_edit(&mut self, path: &str) {
        self.indexes.retain(|root, (index, _)| root != path && index.file_at(path).is_none());
    }

    /// Forgets all that was found, as any file may have changed, and looks for source files again.
    pub(super) fn refresh(&mut self) {
        self.indexes.clear();
        self.slow_steps.clear();
        self.find_files();
    }

    pub(super) fn find_files(&mut self) {
        let (mut old, search_path) = (std::mem::take(&mut self.files), self.search_path());
        for path in self.source_files() {
            let is_open = self.documents.contains_key(&path);
            let modified =
                std::fs::metadata(&path).and_then(|data| data.modified()).ok().filter(|_| !is_open);
            let unchanged = old.remove(&path).filter(|file| modified.is_some() && file.modified == modified);
            let file = unchanged.unwrap_or_else(|| {
                KnownFile::read(&self.text_of(&path).unwrap_or_default(), &path, &search_path, modified)
            });
            self.files.insert(path, file);
        }
    }

    /// The source files beside the open documents, and at any depth in the workspace's folders.
    fn source_files(&self) -> BTreeSet<String> {
        let beside = self.documents.keys().filter_map(|path| folder_of(path)).dedup();
        let mut waiting: VecDeque<(PathBuf, bool)> =
            beside.map(|folder| (folder.to_owned(), false)).collect();
        waiting.extend(self.folders.iter().map(|folder| (folder.into(), true)));
        let (mut found, mut entries_left) = (BTreeSet::new(), MOST_ENTRIES);
        while let Some((folder, is_recursive)) = waiting.pop_front() {
            for entry in std::fs::read_dir(folder).into_iter().flatten().flatten().take(entries_left) {
                entries_left -= 1;
                let path = entry.path();
                match entry.file_type() {
                    _ if entry.file_name().as_encoded_bytes().starts_with(b".") => {}
                    Ok(kind) if kind.is_dir() && is_recursive => waiting.push_back((path, true)),
                    Ok(kind) if kind.is_file() && is_source(&path) => {
                        found.insert(path.to_string_lossy().into_owned());
                    }
                    _ => {}
                }
            }
        }
        found
    }

    /// The files that include `path`. If none does and `guesses`, those that may load it in another way.
    fn includers_of(&self, path: &str, guesses: bool) -> Vec<&str> {
        let those = |test: &dyn Fn(&KnownFile) -> bool| {
            let found = self.files.iter().filter(|(outer, file)| *outer != path && test(file));
            found.map(|(outer, _)| outer.as_str()).collect_vec()
        };
        let certain = those(&|file| file.includes.iter().any(|other| other == path));
        if certain.is_empty() && guesses { those(&|file| file.may_load(path)) } else { certain }
    }

    /// The files that may load `path`, however indirectly, and that nothing includes. Open ones come first.
    pub(super) fn roots_of(&self, path: &str) -> Vec<String> {
        let (mut waiting, mut seen, mut roots) = (vec![path], BTreeSet::from([path]), Vec::new());
        while let Some(inner) = waiting.pop() {
            // Only the first step is guessed, so that a wrong guess cannot hide a program that is certain.
            let includers = self.includers_of(inner, inner == path);
            if includers.is_empty() && inner != path {
                roots.push(inner.to_owned());
            }
            waiting.extend(includers.into_iter().filter(|outer| seen.insert(outer)));
        }
        roots.sort_by_key(|root| (!self.documents.contains_key(root), root.clone()));
        roots
    }

    /// The index in which a file is seen, and its number there. A file that is part of a program may need
    /// what comes before it, so that program is loaded if it reaches the file.
    pub(super) fn index_for(&mut self, path: &str, detail: Detail) -> Option<(Rc<SourceIndex>, FileNumber)> {
        let root = self.roots_of(path).into_iter().next();
        root.as_deref().into_iter().chain([path]).find_map(|root| {
            let index = self.index_from(root, detail);
            index.file_at(path).map(|file| (index, file))
        })
    }

    /// The index of the program that starts from `root`.
    pub(super) fn index_from(&mut self, root: &str, detail: Detail) -> Rc<SourceIndex> {
        if self.indexes.get(root).is_none_or(|(_, known)| *known < detail) {
            let index = self.load(root, detail, BTreeMap::new());
            self.indexes.insert(root.to_owned(), (Rc::new(index), detail));
        }
        self.indexes[root].0.clone()
    }

    /// Drops the indexes that no open document is part of.
    pub(super) fn prune(&mut self) {
        self.indexes
            .retain(|_, (index, _)| index.files.iter().any(|file| self.documents.contains_key(&file.path)));
    }

    /// Indexes the program that starts from `root`, as it would be with the `changed` texts.
    pub(super) fn load(
        &mut self,
        root: &str,
        detail: Detail,
        changed: BTreeMap<String, Vec<u8>>,
    ) -> SourceIndex {
        let open = self.documents.keys().filter_map(|path| Some((path.clone(), self.text_of(path)?)));
        let order = LoadOrder {
            settings: self.options.settings.clone(),
            path: Some(self.search_path()),
            directory: folder_of(root).map(|folder| folder.to_string_lossy().into_owned()),
            parts: vec![ProgramPart::File(root.into())],
            unsaved: open.chain(changed).collect(),
            detail,
            ..LoadOrder::default()
        };
        let mut excuse = None;
        if !self.options.is_text_only {
            match supervisor::load(order.clone(), EDITING_PATIENCE, &mut self.slow_steps) {
                Ok(index) => return index,
                Err(reason @ NoIndex::GaveUp) => excuse = Some(reason.problem()),
                Err(reason) => self.notice = Some(reason.explanation()),
            }
        }
        let mut index = scanner::scan(&order, self.glossary());
        index.problems.extend(excuse);
        index
    }
}
