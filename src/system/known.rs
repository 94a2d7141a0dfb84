//! The built-in words that Rust code runs or compiles, whatever the program has defined since.

use super::{System, on_demand};
use crate::code::Cell;
use crate::diagnostics::{Exception, Fallible};
use crate::dictionary::{Checkpoint, Part, WordId};
use serde::{Deserialize, Serialize};

macro_rules! known_words {
    ($($word:ident $name:literal)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Known { $($word),* }

        const NAMES: &[&str] = &[$($name),*];
    };
}

known_words! {
    // Words that Rust code compiles into the program's definitions.
    Add "+"  AddDoubles "d+"  AddFloats "%f+"  False "false"  Drop "drop"  SingleToDouble "s>d"
    Store "!"  StorePair "2!"  StoreFloat "%f!"  AddTo "+!"  AddToDouble "d+!"  AddToFloat "f+!"
    Execute "execute"  Catch "catch"  CompileComma "compile,"  LitComma "lit,"  FloatLitComma "flit,"
    SetDoes "set-does>"  DefineConstants "define-constants"  UnsetDefer "unset-defer"
    Fetch "@"  Move "move"  AddComplex "add-complex"  Getenv "getenv"  LocalComma "local,"  Refuse "refuse"
    AllotClosure "allocd"  AllocateClosure "alloch"  FreeClosure "free-closure"
    // Words that the text interpreter uses.
    RefusesCompileOnly "refuses-compile-only?"  RefusesStrayLeave "refuses-stray-leave?"
    RefusesPlainAddress "refuses-plain-address?"
    ChangedRecognizer "changed-recognizer"  RecognizedWord "rec-forth-nt?"
    SaveRecognizers "recognizers,"  RestoreRecognizers "restore-recognizers"
    TranslateName "translate-name"  TranslateLocal "translate-local"  TranslateTo "translate-to"
    TranslateCell "translate-cell"  TranslateDouble "translate-dcell"  TranslateFloat "translate-float"
    TranslateComplex "translate-complex"  TranslateQuoted "scan-translate-string"  TranslateEnvironment "translate-env"
    // Input and output.
    Type "type"  ShowOutput "show-output"  FlushOutput "flush-output"  SaveMem "save-mem"  Block "block"
    Included "included"  Required "required"  NextUserLine "next-user-line"  Position "position"  ShareSource "share-source"
    EvaluateNow "evaluate-now"  ExceptionText "exception-text"  EndOfInput "end-of-input"  BeforeQuit "before-quit"
    SourcePath "fpath"  ClearPath "clear-path"  AlsoPath "also-path"
    IsTerminal "is-terminal?"  LineEditor "line-editor"  AcceptEdited "accept-edited"  RunLineEditor "run-line-editor"
    // The process, and executables.
    AddArgument "add-argument"  NextArg "take-argument"  Argc "argument-count"  Argv "argument-vector"  Finish "finish"
    CloseStreams "close-streams"  LeaveProcess "leave-process"  MeasureBlock "measure-block"
    HasReadInput "has-read-input?"  OpenPaths "open-paths"  CloseFile "close-file"
    // Tasks and continuations.
    UserAddress "user-address"  EndTask "end-task"  DismissIdleWorkers "dismiss-idle-workers"  RestOfWord "rest-of-word"
    StartOf "start-of"  ResumeElsewhere "resume-elsewhere"  FindRecord "find-record"
    // The debugger.
    WatchedFrame "watched-frame"  LocalsPointer "%lp"  AtBreakpoint "at-breakpoint"  AtEntry "at-entry"
    AtStep "at-step"  RouteCall "route-call"  RouteToken "route-token"  RouteTry "route-try"
    // Calls of C.
    Unloaded "unloaded"  ShareHeap "share-heap"  BeforeC "before-c"  AfterC "after-c"
    TextToC "text>c"  CToText "c>text"  KeepText "keep-text"  ToSingle "%to_single"  FromSingle "%from_single"
    IsZero "0="  IsNotZero "0<>"  IsFloatZero "f0="  Negate "negate"  DoubleToFloat "d>f"  FloatToDouble "f>d"
    DeclaredCallback "declared-callback"  RetypeCallback "retype-callback"  RunDeclared "run-declared"
    UntypedCallback "untyped-callback"
}

/// A cache of the words that have been looked up, indexed by `Known`.
#[derive(Serialize, Deserialize)]
pub(super) struct KnownWords(Vec<Option<WordId>>);

impl Default for KnownWords {
    fn default() -> KnownWords {
        KnownWords(vec![None; NAMES.len()])
    }
}

impl Part for KnownWords {
    fn roll_back(&mut self, to: Checkpoint) {
        self.0.iter_mut().for_each(|word| _ = word.take_if(|word| *word >= to.word));
    }
}

fn resolve(forth: &mut System, name: &[u8]) -> Fallible<WordId> {
    match forth.dictionary.find_built_in(name) {
        Some(word) => forth.with_body(word),
        None => on_demand::load_any(forth, name)?.ok_or_else(|| Exception::undefined(name)),
    }
}

impl System {
    pub(crate) fn xt_of(&mut self, known: Known) -> Fallible<Cell> {
        let word = self.known.0[known as usize]
            .map_or_else(|| resolve(self, NAMES[known as usize].as_bytes()), Ok)?;
        self.known.0[known as usize] = Some(word);
        Ok(self.dictionary[word].xt)
    }

    /// The token of a word that has been looked up before.
    pub(super) fn loaded(&self, known: Known) -> Option<Cell> {
        self.known.0[known as usize].map(|word| self.dictionary[word].xt)
    }

    /// The token of the built-in word of this name, which may be hidden or not loaded yet.
    pub(crate) fn built_in_xt(&mut self, name: &str) -> Fallible<Cell> {
        resolve(self, name.as_bytes()).map(|word| self.dictionary[word].xt)
    }

    pub(crate) fn run(&mut self, known: Known) -> Fallible {
        self.xt_of(known).and_then(|xt| self.execute(xt))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_known_word_exists() {
        let mut forth = System::new(Default::default(), crate::tools::all_words(), None).unwrap();
        for name in NAMES {
            assert!(forth.guarded(|forth| resolve(forth, name.as_bytes()).map(drop)).is_ok(), "{name}");
        }
    }
}
