const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

/** @type {LanguageClient | undefined} */
let client;

/** @returns {Promise<void>} */
async function activate() {
  const command = vscode.workspace.getConfiguration("ptpn").get("path", "ptpnc");
  client = new LanguageClient(
    "ptpnc",
    { command, args: ["lsp"] },
    {
      documentSelector: [{ language: "ptpn" }],
      synchronize: { fileEvents: vscode.workspace.createFileSystemWatcher("**/*.ptpn") },
    },
  );
  await client.start();
}

/** @returns {Promise<void> | undefined} */
function deactivate() {
  return client?.stop();
}

module.exports = { activate, deactivate };
