// A quick ESM build of lib/ without a type check, for tests and benchmarks that start processes.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync } from 'node:fs';
import { renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const sources = readdirSync(join(root, 'lib'), { recursive: true })
  .filter((file) => file.endsWith('.ts'))
  .sort()
  .map((file) => [file, readFileSync(join(root, 'lib', file), 'utf8')]);

// The folder is named after its sources, so runs at the same time never write over each other.
const digest = createHash('sha256').update(JSON.stringify(sources)).digest('hex').slice(0, 16);
const folder = join(root, '.build', digest);

if (!existsSync(folder)) {
  const { default: ts } = await import('typescript');
  const { config } = ts.readConfigFile(join(root, 'tsconfig.json'), ts.sys.readFile);
  const compilerOptions = {
    ...config.compilerOptions,
    module: 'esnext',
    moduleResolution: 'bundler',
  };
  mkdirSync(dirname(folder), { recursive: true });
  const draft = mkdtempSync(`${folder}-`);
  for (const [file, source] of sources) {
    const target = join(draft, file.replace(/\.ts$/, '.js'));
    mkdirSync(dirname(target), { recursive: true });
    writeFileSync(target, ts.transpileModule(source, { compilerOptions }).outputText);
  }
  try {
    renameSync(draft, folder);
  } catch (error) {
    rmSync(draft, { recursive: true });
    if (!existsSync(folder)) throw error;
  }
}
process.stdout.write(folder);
