// Installs the package into apps outside the checkout, one for each supported set-up, and runs them.
// Usage: node test/installs/run.js [index of a set-up ...]
import { execFileSync, spawnSync } from 'node:child_process';
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';

const SET_UPS = [
  {
    nest: 10,
    format: 'commonjs',
    axios: '1.19.0',
    node: 20,
    typescript: '5.1',
    module: 'commonjs',
  },
  { nest: 11, format: 'commonjs', axios: '^1', node: 22, typescript: '5', from: 'git', jest: true },
  { nest: 11, format: 'module', axios: '1.19.0', node: 20, typescript: '5' },
  { nest: 12, format: 'commonjs', axios: '^1', node: 22, typescript: '6.0' },
  { nest: 12, format: 'module', axios: '^1', node: 24, typescript: '6.0' },
];
const NEST_AXIOS = { 10: '^3.1', 11: '^4', 12: '^12' };
const JEST = {
  moduleFileExtensions: ['js', 'json', 'ts'],
  rootDir: 'src',
  testRegex: '.*\\.spec\\.ts$',
  transform: { '^.+\\.(t|j)s$': 'ts-jest' },
  testEnvironment: 'node',
};

const root = fileURLToPath(new URL('../..', import.meta.url));
const work = mkdtempSync(join(tmpdir(), 'http-kit-installs-'));
const readJson = (...path) => JSON.parse(readFileSync(join(...path), 'utf8'));
const run = (cwd, command, ...args) =>
  execFileSync(command, args, { cwd, encoding: 'utf8', stdio: 'pipe', timeout: 600_000 });
const install = (cwd) => run(cwd, 'npm', 'install', '--no-audit', '--no-fund', '--prefer-offline');

function nodeFromCondaForge(major, folder) {
  const channel = ['--override-channels', '--channel', 'conda-forge'];
  run(work, 'micromamba', 'create', '--yes', '--prefix', folder, ...channel, `nodejs=${major}`);
  return join(folder, 'bin', 'node');
}

// These packages are not the Node project's own, so they are the second choice.
function nodeFromNpm(major, folder) {
  const binary = `node-${process.platform === 'darwin' && process.arch === 'arm64' ? 'bin-' : ''}${process.platform}-${process.arch}`;
  mkdirSync(folder);
  writeFileSync(
    join(folder, 'package.json'),
    JSON.stringify({ dependencies: { [binary]: `${major}` } }),
  );
  install(folder);
  return join(folder, 'node_modules', binary, 'bin', 'node');
}

const installNode = spawnSync('micromamba', ['--version']).error ? nodeFromNpm : nodeFromCondaForge;
const nodes = { [parseInt(process.versions.node)]: process.execPath };
const nodeOf = (major) => (nodes[major] ??= installNode(major, join(work, `node-${major}`)));

function writeApp(app, { nest, format, axios, typescript, module = 'nodenext', jest }, kit) {
  const dependencies = {
    'nestjs-http-kit': kit,
    '@nestjs/common': `^${nest}`,
    '@nestjs/core': `^${nest}`,
    '@nestjs/axios': NEST_AXIOS[nest],
    '@types/node': '^20',
    'reflect-metadata': '^0.2',
    rxjs: '^7',
    axios,
    typescript,
    ...(jest && {
      '@nestjs/testing': `^${nest}`,
      '@types/jest': '^30',
      jest: '^30',
      'ts-jest': '^29',
      nock: '^14',
    }),
  };
  const compilerOptions = {
    module,
    target: 'es2022',
    strict: true,
    declaration: true,
    experimentalDecorators: true,
    emitDecoratorMetadata: true,
    esModuleInterop: true,
    isolatedModules: module === 'nodenext',
    skipLibCheck: true,
    types: jest ? ['node', 'jest'] : ['node'],
    rootDir: 'src',
    outDir: 'dist',
  };
  cpSync(join(root, 'test/installs/app'), join(app, 'src'), {
    recursive: true,
    filter: (path) => jest || !path.endsWith('.spec.ts'),
  });
  writeFileSync(
    join(app, 'package.json'),
    JSON.stringify({ type: format, dependencies, jest: JEST }),
  );
  writeFileSync(join(app, 'tsconfig.json'), JSON.stringify({ compilerOptions }));
}

function check(setUp, app, tarball) {
  writeApp(app, setUp, setUp.from === 'git' ? `git+${pathToFileURL(root)}` : `file:${tarball}`);
  install(app);
  const optional = Object.keys(readJson(root, 'package.json').peerDependenciesMeta);
  const present = optional.filter((name) => existsSync(join(app, 'node_modules', name)));
  if (present.length > 0) throw new Error(`Optional peers were installed: ${present}`);

  const node = nodeOf(setUp.node);
  run(app, node, 'node_modules/typescript/bin/tsc');
  if (!run(app, node, 'dist/main.js').endsWith('ok\n')) throw new Error('The app ended early');
  const summary = run(app, node, 'node_modules/.bin/nestjs-http-kit', 'summary', 'logs');
  if (!summary.includes('/orders/:id')) throw new Error(`The summary lacks a route:\n${summary}`);
  if (setUp.jest) run(app, node, 'node_modules/jest/bin/jest.js');

  const version = (name) => readJson(app, 'node_modules', name, 'package.json').version;
  return {
    nest: version('@nestjs/core'),
    format: setUp.format,
    axios: version('axios'),
    typescript: version('typescript'),
    node: run(app, node, '--version').trim(),
    from: setUp.from ?? 'tarball',
    jest: Boolean(setUp.jest),
  };
}

try {
  run(root, 'npm', 'pack', '--pack-destination', work);
  const tarball = join(work, readdirSync(work)[0]);
  run(root, 'npx', 'publint', '--strict', tarball);
  run(root, 'npx', 'attw', tarball);
  const chosen = process.argv.length > 2 ? process.argv.slice(2) : [...SET_UPS.keys()];
  console.table(chosen.map((index) => check(SET_UPS[index], join(work, `app-${index}`), tarball)));
  rmSync(work, { recursive: true });
} catch (error) {
  console.error(error.message, error.stdout ?? '', `\nThe apps are left in ${work}`);
  process.exitCode = 1;
}
