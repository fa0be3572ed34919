// Compares the public names and types of the built package with the snapshot in test/public-api.txt.
// With --write it renews the snapshot: read the diff, since nothing released may go or narrow.
import { readFileSync, writeFileSync } from 'node:fs';
import ts from 'typescript';

const SNAPSHOT = 'test/public-api.txt';
const { exports } = JSON.parse(readFileSync('package.json', 'utf8'));
const entries = Object.entries(exports).filter(([, target]) => target.import);
const program = ts.createProgram(
  entries.map(([, target]) => target.import.types),
  { module: ts.ModuleKind.NodeNext, skipLibCheck: true },
);
const checker = program.getTypeChecker();
const printer = ts.createPrinter({ removeComments: true });
const resolved = (symbol) =>
  symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
const isOurs = (node) => !node.getSourceFile().fileName.includes('node_modules');

/** The declarations of the exported names, and of every type of ours that they lead to. */
const declarations = new Map();
function collect(symbol) {
  for (const node of resolved(symbol).declarations?.filter(isOurs) ?? []) {
    const statement = ts.isVariableDeclaration(node) ? node.parent.parent : node;
    if (!statement.parent || !ts.isSourceFile(statement.parent) || declarations.has(statement))
      continue;
    const text = printer.printNode(ts.EmitHint.Unspecified, statement, node.getSourceFile());
    declarations.set(
      statement,
      text.replace(/^(export )?(declare )?/, '').replace(/^ +(#private|private .*);\n/gm, ''),
    );
    statement.forEachChild(function visit(child) {
      if (child.kind === ts.SyntaxKind.AnyKeyword)
        throw new Error(`A public type holds any:\n${text}`);
      const used = ts.isIdentifier(child) && checker.getSymbolAtLocation(child);
      if (used) collect(used);
      child.forEachChild(visit);
    });
  }
}

const sections = entries.map(([path, target]) => {
  const symbols = checker.getExportsOfModule(
    checker.getSymbolAtLocation(program.getSourceFile(target.import.types)),
  );
  symbols.forEach(collect);
  return [`# nestjs-http-kit${path.slice(1)}`, ...symbols.map(({ name }) => name).sort()].join(
    '\n',
  );
});
const actual = `${[...sections, '# Declarations', ...[...declarations.values()].sort()].join('\n\n')}\n`;

if (process.argv.includes('--write')) writeFileSync(SNAPSHOT, actual);
else if (actual !== readFileSync(SNAPSHOT, 'utf8')) {
  console.error(
    `The public API differs from ${SNAPSHOT}. Run "npm run check:api -- --write" and read the diff.`,
  );
  process.exitCode = 1;
}
