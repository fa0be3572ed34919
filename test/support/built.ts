import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

const script = fileURLToPath(new URL('../../scripts/transpile.js', import.meta.url));
let folder: Promise<string> | undefined;

/** The folder of an ESM build of lib/ as it is now, for child processes to import. */
export function builtPackage(): Promise<string> {
  return (folder ??= promisify(execFile)(process.execPath, [script]).then(({ stdout }) => stdout));
}
