import { inspect } from 'node:util';
import { AxiosError } from 'axios';

const MAY_HOLD_A_SECRET = /auth|token|secret|password|\.values|url|store/i;

/** A wrong option: it stops start-up, or rejects the call that gave it. */
export class OptionError extends AxiosError {
  constructor(path: string, problem: string) {
    super(`Invalid HttpKit option ${path}: ${problem}`, AxiosError.ERR_BAD_OPTION_VALUE);
  }
}

export function refuse(path: string, value: unknown, accepted: string): never {
  throw new OptionError(path, `got ${show(value, path)}, expected ${accepted}.`);
}

export function refuseKey(path: string, key: string, known: readonly string[]): never {
  const distances = known.map((name) => editDistance(key.slice(0, 50), name));
  const nearest = known[distances.indexOf(Math.min(...distances))];
  const problem = `unknown option. Did you mean '${nearest}'? Accepted: ${known.join(', ')}.`;
  throw new OptionError(pathTo(path, key), problem);
}

export function pathTo(path: string, key: string): string {
  return path ? `${path}.${key}` : key;
}

/** Start-up errors are printed, so text that may be a credential is only described. */
function show(value: unknown, path: string): string {
  if (typeof value === 'string' && value && MAY_HOLD_A_SECRET.test(path.replace(/\['.*'\]/, ''))) {
    return `a string of ${value.length} characters`;
  }
  if (Array.isArray(value)) return value.length === 0 ? '[]' : 'an array';
  if (typeof value === 'object' && value !== null) {
    return `an object { ${Object.keys(value).slice(0, 10).join(', ')} }`;
  }
  return inspect(value, { maxStringLength: 100 });
}

function editDistance(from: string, to: string): number {
  let row = Array.from({ length: to.length + 1 }, (_, index) => index);
  for (const letter of from.toLowerCase()) {
    const above = row;
    row = [above[0]! + 1];
    [...to.toLowerCase()].forEach((wanted, index) => {
      const replace = above[index]! + (letter === wanted ? 0 : 1);
      row.push(Math.min(replace, above[index + 1]! + 1, row[index]! + 1));
    });
  }
  return row[to.length]!;
}
