//! The loop that takes the editor's messages from standard input.

use super::protocol::{Answer, TextChange, error, parameter, path_of};
use super::worker::Detail;
use super::workspace::{Document, Workspace};
use super::{queries, rename};
use crate::engine::Settings;
use lsp_server::{ErrorCode, Message, Notification, Request, RequestId, Response};
use serde_json::{Value, json};
use std::collections::{BTreeMap, VecDeque};
use std::io;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

/// How often an idle server looks whether a signal has asked it to end.
const SIGNAL_POLL: Duration = Duration::from_millis(500);
/// The protocol's `TextDocumentSyncKind` for edits that come as ranges.
const INCREMENTAL_SYNC: u32 = 2;
/// The protocol's `MessageType` for a warning.
const WARNING_MESSAGE: u32 = 2;

const INLAY_HINT: &str = "textDocument/inlayHint";

type RequestHandler = fn(&mut Workspace, &Value) -> Answer;

const REQUESTS: &[(&str, RequestHandler)] = &[
    ("textDocument/hover", queries::hover),
    ("textDocument/signatureHelp", queries::signature_help),
    ("textDocument/completion", queries::completion),
    ("textDocument/definition", queries::definition),
    ("textDocument/references", queries::references),
    ("textDocument/documentHighlight", queries::highlights),
    ("textDocument/documentSymbol", queries::document_symbols),
    (INLAY_HINT, queries::inlay_hints),
    ("textDocument/prepareRename", rename::prepare),
    ("textDocument/rename", rename::rename),
    ("workspace/symbol", queries::workspace_symbols),
];

pub(crate) struct ServerOptions {
    pub(crate) settings: Settings,
    /// Directories for source files, between colons.
    pub(crate) path: Option<Vec<u8>>,
    /// Whether nothing is run.
    pub(crate) is_text_only: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum ServerStage {
    Uninitialised,
    Serving,
    ShutDown,
}

struct Server {
    workspace: Workspace,
    stage: ServerStage,
    /// The version of each document that has had its diagnostics, and those.
    published: BTreeMap<String, (i64, Vec<Value>)>,
    /// Whether anything has changed since the diagnostics were published.
    is_stale: bool,
    has_shown_notice: bool,
}

/// Serves one editor until it says `exit` or goes away. Gives the exit status.
pub(crate) fn serve(options: ServerOptions) -> io::Result<i32> {
    let (workspace, published) = (Workspace::new(options), BTreeMap::new());
    let mut server = Server {
        workspace,
        stage: ServerStage::Uninitialised,
        published,
        is_stale: false,
        has_shown_notice: false,
    };
    let (incoming, mut queue) = (read_messages()?, VecDeque::new());
    while crate::runtime::ending_signal().is_none() {
        queue.extend(incoming.try_iter());
        match queue.pop_front().transpose()? {
            Some(Message::Request(request)) => server.answer(request, &queue)?,
            Some(Message::Notification(Notification { method, .. })) if method == "exit" => break,
            Some(Message::Notification(notification)) => server.take_notice(&notification)?,
            Some(Message::Response(_)) => {}
            // Loading waits until no message does, so that a burst of edits costs one load.
            None if server.is_stale => server.publish()?,
            None => match incoming.recv_timeout(SIGNAL_POLL) {
                Ok(message) => queue.push_back(message),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => break,
            },
        }
    }
    Ok(i32::from(server.stage != ServerStage::ShutDown))
}

fn read_messages() -> io::Result<Receiver<io::Result<Message>>> {
    let (sender, receiver) = mpsc::channel();
    std::thread::Builder::new().spawn(move || {
        let mut input = io::stdin().lock();
        while let Some(message) = Message::read(&mut input).transpose()
            && sender.send(message).is_ok()
        {}
    })?;
    Ok(receiver)
}

fn send(message: impl Into<Message>) -> io::Result<()> {
    message.into().write(&mut io::stdout().lock())
}

fn notify(method: &str, params: Value) -> io::Result<()> {
    send(Notification { method: method.to_owned(), params })
}

fn warn(message: &str) -> io::Result<()> {
    notify("window/showMessage", json!({"type": WARNING_MESSAGE, "message": format!("Firth: {message}")}))
}

fn is_cancellation(message: &io::Result<Message>, id: &RequestId) -> bool {
    matches!(message, Ok(Message::Notification(Notification { method, params }))
        if method == "$/cancelRequest" && parameter::<RequestId>(params, "/id").is_ok_and(|other| other == *id))
}

/// The paths of a list of workspace folders.
fn folder_paths(list: &Value) -> Vec<String> {
    list.as_array().into_iter().flatten().filter_map(|folder| folder["uri"].as_str()).map(path_of).collect()
}

impl Server {
    fn answer(&mut self, request: Request, later: &VecDeque<io::Result<Message>>) -> io::Result<()> {
        let Request { id, method, params } = request;
        let is_cancelled = later.iter().any(|message| is_cancellation(message, &id));
        // Editors ask for hints after every edit, and the reports are more urgent.
        if method == INLAY_HINT && self.is_stale && !is_cancelled {
            self.publish()?;
        }
        let refuse = |code, message: &str| Err(error(code, message.to_owned()));
        let response_result = match (self.stage, &*method) {
            (ServerStage::Uninitialised, "initialize") => Ok(self.initialise(&params)),
            (ServerStage::Uninitialised, _) => {
                refuse(ErrorCode::ServerNotInitialized, "`initialize` must come first")
            }
            (ServerStage::ShutDown, _) => refuse(ErrorCode::InvalidRequest, "the server has been shut down"),
            (_, "shutdown") => {
                (self.stage, self.is_stale) = (ServerStage::ShutDown, false);
                Ok(Value::Null)
            }
            _ if is_cancelled => refuse(ErrorCode::RequestCanceled, "the request was cancelled"),
            _ => match REQUESTS.iter().find(|(known, _)| *known == method) {
                Some((_, handle)) => handle(&mut self.workspace, &params),
                None => refuse(ErrorCode::MethodNotFound, &format!("unknown method `{method}`")),
            },
        };
        send(Response { id, response_result })
    }

    fn initialise(&mut self, params: &Value) -> Value {
        self.stage = ServerStage::Serving;
        self.workspace.folders = folder_paths(&params["workspaceFolders"]);
        if self.workspace.folders.is_empty() {
            self.workspace.folders.extend(params["rootUri"].as_str().map(path_of));
        }
        json!({
            "serverInfo": {"name": "firth", "version": env!("CARGO_PKG_VERSION")},
            "capabilities": {
                "positionEncoding": "utf-16",
                "textDocumentSync": {"openClose": true, "change": INCREMENTAL_SYNC, "save": true},
                "hoverProvider": true,
                "signatureHelpProvider": {},
                "completionProvider": {},
                "definitionProvider": true,
                "referencesProvider": true,
                "documentHighlightProvider": true,
                "documentSymbolProvider": true,
                "workspaceSymbolProvider": true,
                "inlayHintProvider": true,
                "renameProvider": {"prepareProvider": true},
                "workspace": {"workspaceFolders": {"supported": true, "changeNotifications": true}},
            },
        })
    }

    fn take_notice(&mut self, Notification { method, params }: &Notification) -> io::Result<()> {
        if self.stage != ServerStage::Serving {
            return Ok(());
        }
        match self.apply(method, params) {
            Ok(has_changed) => self.is_stale |= has_changed,
            Err(problem) => return warn(&format!("{method}: {}", problem.message)),
        }
        // The diagnostics of a closed document are withdrawn.
        if method == "textDocument/didClose" {
            self.published.retain(|path, _| self.workspace.documents.contains_key(path));
            let uri = &params["textDocument"]["uri"];
            notify("textDocument/publishDiagnostics", json!({"uri": uri, "diagnostics": []}))?;
        }
        Ok(())
    }

    /// Does what a notification says, and tells whether that has changed anything.
    fn apply(&mut self, method: &str, params: &Value) -> Answer<bool> {
        let workspace = &mut self.workspace;
        let uri = || parameter::<String>(params, "/textDocument/uri");
        let version = parameter(params, "/textDocument/version").unwrap_or_default();
        // The path is the one that the document had when it was opened, as its file may have come or gone since.
        let open_path = |workspace: &Workspace| {
            let uri = uri()?;
            let found = workspace.documents.iter().find(|(_, document)| document.uri == uri);
            let not_open = || error(ErrorCode::InvalidParams, format!("{uri} is not open"));
            found.map(|(path, _)| path.clone()).ok_or_else(not_open)
        };
        match method {
            "textDocument/didOpen" => {
                let document =
                    Document { uri: uri()?, text: parameter(params, "/textDocument/text")?, version };
                workspace.documents.insert(path_of(&document.uri), document);
            }
            "textDocument/didChange" => {
                let (path, changes) =
                    (open_path(workspace)?, parameter::<Vec<TextChange>>(params, "/contentChanges")?);
                workspace.documents.entry(path.clone()).and_modify(|document| {
                    changes.into_iter().for_each(|change| change.apply(&mut document.text));
                    document.version = version;
                });
                workspace.note_edit(&path);
                return Ok(true);
            }
            "textDocument/didClose" => _ = workspace.documents.remove(&open_path(workspace)?),
            "textDocument/didSave" => {
                let document = workspace.documents.remove(&open_path(workspace)?);
                workspace.documents.extend(document.map(|document| (path_of(&document.uri), document)));
            }
            "workspace/didChangeWatchedFiles" => {}
            "workspace/didChangeWorkspaceFolders" => {
                let removed = folder_paths(&params["event"]["removed"]);
                workspace.folders.retain(|folder| !removed.contains(folder));
                workspace.folders.extend(folder_paths(&params["event"]["added"]));
            }
            _ => return Ok(false),
        }
        workspace.refresh();
        Ok(true)
    }

    /// Sends the diagnostics of each open document that has been edited, or whose diagnostics have changed.
    fn publish(&mut self) -> io::Result<()> {
        self.is_stale = false;
        for path in self.workspace.documents.keys().cloned().collect::<Vec<_>>() {
            let found = self.workspace.index_for(&path, Detail::Names);
            let diagnostics = found.map(|(index, file)| queries::diagnostics(&self.workspace, &index, file));
            let Document { uri, version, .. } = &self.workspace.documents[&path];
            let latest = (*version, diagnostics.unwrap_or_default());
            if self.published.get(&path) != Some(&latest) {
                let params = json!({"uri": uri, "version": version, "diagnostics": latest.1});
                notify("textDocument/publishDiagnostics", params)?;
                self.published.insert(path, latest);
            }
        }
        self.workspace.prune();
        match &self.workspace.notice {
            Some(notice) if !std::mem::replace(&mut self.has_shown_notice, true) => warn(notice),
            _ => Ok(()),
        }
    }
}
