import { execFileSync } from 'node:child_process';
import { fileURLToPath, pathToFileURL } from 'node:url';

const script = fileURLToPath(new URL('../../scripts/transpile.js', import.meta.url));

// Child processes inherit it, so that all of them run the same build.
process.env.KIT_BUILD ??= execFileSync(process.execPath, [script], { encoding: 'utf8' });

/** Imports a file of lib/ as it is now. */
export const fromBuild = (path) => import(`${pathToFileURL(process.env.KIT_BUILD)}/${path}`);
