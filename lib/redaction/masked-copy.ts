import {
  contentOf,
  fieldsOf,
  isList,
  isSecretPair,
  MAX_DEPTH,
  secretFieldsOf,
  UNREADABLE,
  type Field,
} from './fields.js';
import type { IsSecretName } from './finding/secret-names.js';
import { describeOpaque } from './opaque-body.js';

const CUT = '[CUT]';

/** Gives the finished copy of the objects that it knows better. */
export type StandIn = (value: object) => object | undefined;

export interface Masking {
  censor: string;
  isSecretName: IsSecretName;
  /** The first `length` characters of a text, masked. */
  startOf(text: string, length: number): string;
  standIn?: StandIn;
}

/** A plain JSON copy of any value without its secrets, in about `maxBytes` at most. */
export function maskedCopy(value: unknown, masking: Masking, maxBytes: number): unknown {
  return new Copier(masking, maxBytes).copy(value);
}

class Copier {
  private readonly ancestors: object[] = [];

  constructor(
    private readonly masking: Masking,
    private bytesLeft: number,
  ) {}

  copy(value: unknown): unknown {
    if (typeof value !== 'object' || value === null) return this.primitive(value);
    if (this.ancestors.includes(value)) return this.spend('[Circular]');
    if (this.ancestors.length >= MAX_DEPTH) return this.spend(CUT);
    this.ancestors.push(value);
    try {
      return this.object(value);
    } catch {
      return this.spend(UNREADABLE);
    } finally {
      this.ancestors.pop();
    }
  }

  private primitive(value: unknown): unknown {
    switch (typeof value) {
      case 'string':
        return this.string(value);
      case 'bigint':
        return this.string(String(value));
      case 'number': {
        // A PIN that was sent as text may come back as a number.
        const masked = this.masking.startOf(String(value), Infinity);
        return this.spend(masked === String(value) && Number.isFinite(value) ? +masked : masked);
      }
      case 'boolean':
      case 'object':
        return this.spend(value);
      default:
        return undefined;
    }
  }

  private object(value: object): unknown {
    const finished = this.masking.standIn?.(value) ?? describeOpaque(value);
    if (finished) return this.spend(finished);
    const content = contentOf(value);
    if (typeof content !== 'object' || content === null) return this.primitive(content);
    this.bytesLeft -= 2;
    return isList(content) ? this.list(content) : this.record(content);
  }

  private list(list: Iterable<unknown>): unknown[] {
    const isPair = isSecretPair(list, this.masking.isSecretName);
    const items: unknown[] = [];
    for (const item of list) {
      if (this.bytesLeft <= 0) return [...items, CUT];
      const isSecret = isPair && items.length === 1;
      items.push(
        (isSecret ? this.spend(this.masking.censor) : this.copy(item)) ?? this.spend(null),
      );
      this.bytesLeft--;
    }
    return items;
  }

  private record(record: object): Record<string, unknown> {
    const isSecret = secretFieldsOf(record, this.masking.isSecretName);
    const fields: Field[] = [];
    for (const [name, value] of fieldsOf(record)) {
      if (value === undefined || typeof value === 'function' || typeof value === 'symbol') continue;
      if (this.bytesLeft <= 0) {
        fields.push(['...', CUT]);
        break;
      }
      const key = this.string(name);
      const copy = isSecret(name) ? this.spend(this.masking.censor) : this.copy(value);
      if (copy !== undefined) fields.push([key, copy]);
      this.bytesLeft -= 2;
    }
    // Unlike an assignment, this keeps `__proto__` as an ordinary key.
    return Object.fromEntries(fields);
  }

  private string(text: string): string {
    const room = Math.max(0, this.bytesLeft);
    const masked = this.masking.startOf(text, room);
    const fitting = longestStartWithin(masked, room);
    return this.spend(text.length > room || fitting !== masked ? fitting + CUT : masked);
  }

  private spend<T>(value: T): T {
    this.bytesLeft -= sizeOf(value);
    return value;
  }
}

function sizeOf(value: unknown): number {
  return Buffer.byteLength(JSON.stringify(value));
}

function longestStartWithin(text: string, bytes: number): string {
  // No character takes more than the six bytes of `\u0000`.
  if (text.length * 6 <= bytes) return text;
  let start = text;
  for (let size; (size = sizeOf(start) - 2) > bytes;) {
    start = start.slice(0, Math.floor((start.length * bytes) / size));
  }
  return start === text ? text : start.replace(/[\ud800-\udbff]$/, '');
}
