//! The language server. A change compiles afresh each open document that it bears on, which is quick
//! enough that nothing needs to be incremental.

mod assist;
mod navigate;
mod outline;
mod position;
mod problems;
mod transport;
mod workspace;

use std::panic::{AssertUnwindSafe, catch_unwind};

use lsp_server::{Connection, ErrorCode, Message, Notification, Request, Response};
use lsp_types::notification::{self as told, Notification as _};
use lsp_types::request::{self as asked, Request as _};
use lsp_types::{PublishDiagnosticsParams, Uri};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use workspace::Workspace;

/// A message for the user, in place of an answer.
type Answer<T> = Result<T, String>;

/// Serves standard input and output; true if the client shut it down properly.
pub(crate) fn serve() -> bool {
    let (connection, writer) = transport::connect();
    let is_proper =
        connection.initialize(capabilities()).is_ok() && listen(&connection).unwrap_or(false);
    drop(connection);
    writer.join().is_ok() && is_proper
}

fn capabilities() -> Value {
    json!({
        "positionEncoding": "utf-16",
        "textDocumentSync": {"openClose": true, "change": 2, "save": true},
        "codeActionProvider": {"codeActionKinds": ["quickfix"]},
        "completionProvider": {"triggerCharacters": [".", ":"]},
        "definitionProvider": true,
        "documentFormattingProvider": true,
        "documentSymbolProvider": true,
        "hoverProvider": true,
        "referencesProvider": true,
        "renameProvider": {"prepareProvider": true},
        "semanticTokensProvider": {
            "legend": {"tokenTypes": outline::TOKEN_TYPES, "tokenModifiers": ["readonly"]},
            "full": true,
        },
    })
}

fn listen(connection: &Connection) -> Option<bool> {
    let mut workspace = Workspace::default();
    let publish = |uri: Uri, diagnostics, version| {
        let parameters = PublishDiagnosticsParams { uri, diagnostics, version };
        connection
            .sender
            .send(Notification::new(told::PublishDiagnostics::METHOD.to_owned(), parameters).into())
            .ok()
    };
    let refresh = |workspace: &mut Workspace| {
        for key in guarded(|| workspace.refresh()).unwrap_or_default() {
            let document = &workspace.documents[&key];
            let diagnostics =
                guarded(|| problems::diagnostics(workspace, document)).unwrap_or_default();
            publish(document.uri.clone(), diagnostics, Some(document.version));
        }
    };
    for message in &connection.receiver {
        match message {
            Message::Request(request) if connection.handle_shutdown(&request).ok()? => {
                return Some(true);
            }
            Message::Request(request) => {
                refresh(&mut workspace);
                let id = request.id.clone();
                let failed = || {
                    Response::new_err(
                        id,
                        ErrorCode::InternalError as i32,
                        "a bug in ptpnc".to_owned(),
                    )
                };
                connection
                    .sender
                    .send(guarded(|| answer(&workspace, request)).unwrap_or_else(failed).into())
                    .ok()?;
            }
            Message::Notification(notification) if notification.method == told::Exit::METHOD => {
                break;
            }
            Message::Notification(notification) => {
                if let Some(closed) = guarded(|| note(&mut workspace, notification)).flatten() {
                    publish(closed, Vec::new(), None)?;
                }
            }
            Message::Response(_) => {}
        }
        // While the user types faster than we compile, only the last text matters.
        if connection.receiver.is_empty() {
            refresh(&mut workspace);
        }
    }
    Some(false)
}

/// A bug that one text triggers must not end the server.
fn guarded<T>(work: impl FnOnce() -> T) -> Option<T> {
    catch_unwind(AssertUnwindSafe(work)).ok()
}

/// Returns the document that the notification closed, if any.
fn note(workspace: &mut Workspace, Notification { method, params }: Notification) -> Option<Uri> {
    match method.as_str() {
        told::DidOpenTextDocument::METHOD => workspace.open(serde_json::from_value(params).ok()?),
        told::DidChangeTextDocument::METHOD => {
            workspace.change(serde_json::from_value(params).ok()?)
        }
        told::DidSaveTextDocument::METHOD | told::DidChangeWatchedFiles::METHOD => {
            workspace.touch(None)
        }
        told::DidCloseTextDocument::METHOD => {
            return Some(workspace.close(serde_json::from_value(params).ok()?));
        }
        _ => {}
    }
    None
}

fn answer(workspace: &Workspace, request: Request) -> Response {
    fn with<P: DeserializeOwned, T: serde::Serialize>(
        request: Request,
        handler: impl FnOnce(P) -> Answer<T>,
    ) -> Response {
        match serde_json::from_value(request.params).map(handler) {
            Ok(Ok(result)) => Response::new_ok(request.id, result),
            Ok(Err(why)) => Response::new_err(request.id, ErrorCode::RequestFailed as i32, why),
            Err(error) => {
                Response::new_err(request.id, ErrorCode::InvalidParams as i32, error.to_string())
            }
        }
    }
    match request.method.as_str() {
        asked::CodeActionRequest::METHOD => with(request, |p| Ok(problems::fixes(workspace, p))),
        asked::Completion::METHOD => with(request, |p| Ok(assist::complete(workspace, p))),
        asked::HoverRequest::METHOD => with(request, |p| Ok(assist::hover(workspace, p))),
        asked::Formatting::METHOD => with(request, |p| Ok(assist::format(workspace, p))),
        asked::GotoDefinition::METHOD => with(request, |p| Ok(navigate::definition(workspace, p))),
        asked::References::METHOD => with(request, |p| Ok(navigate::references(workspace, p))),
        asked::PrepareRenameRequest::METHOD => {
            with(request, |p| navigate::prepare_rename(workspace, &p))
        }
        asked::Rename::METHOD => with(request, |p| navigate::rename(workspace, p)),
        asked::DocumentSymbolRequest::METHOD => {
            with(request, |p| Ok(outline::symbols(workspace, p)))
        }
        asked::SemanticTokensFullRequest::METHOD => {
            with(request, |p| Ok(outline::tokens(workspace, p)))
        }
        _ => Response::new_err(
            request.id,
            ErrorCode::MethodNotFound as i32,
            "not supported".to_owned(),
        ),
    }
}
