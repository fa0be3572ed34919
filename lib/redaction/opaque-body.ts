import { types } from 'node:util';
import { tagOf } from './fields.js';

const MEDIA_TYPE = /^\s*([\w.+-]{1,50}\/[\w.+-]{1,100})/;
const OPAQUE_TYPE =
  /^(?:multipart|image|audio|video|font)\/|[/+-](?:octet-stream|pdf|g?zip|tar|protobuf|msgpack|cbor|grpc|wasm)$/;

/** What is used of the `form-data` package, whose forms are streams. */
interface NodeForm {
  getBoundary(): string;
  hasKnownLength(): boolean;
  getLengthSync(): number;
  _streams?: unknown[];
}

export function isNodeForm(value: object): value is NodeForm {
  return hasMethod(value, 'getBoundary') && hasMethod(value, 'hasKnownLength');
}

export function isWebForm(value: object): value is FormData {
  return tagOf(value) === 'FormData' && !isNodeForm(value);
}

/** The type and size of bytes, a form or a stream, which are never printed or consumed. */
export function describeOpaque(
  value: object,
  mediaType?: string,
  declaredBytes?: number,
): string | undefined {
  if (ArrayBuffer.isView(value) || types.isAnyArrayBuffer(value)) {
    return describe(Buffer.isBuffer(value) ? 'Buffer' : tagOf(value), mediaType, value.byteLength);
  }
  if (isNodeForm(value)) {
    const size = value.hasKnownLength() ? value.getLengthSync() : undefined;
    return describe('FormData', 'multipart/form-data', size);
  }
  if (isWebForm(value)) return describe('FormData', 'multipart/form-data', sizeOfValues(value));
  if (hasMethod(value, 'arrayBuffer') && 'size' in value) {
    return describe(tagOf(value), mediaType, Number(value.size));
  }
  if (hasMethod(value, 'pipe') || hasMethod(value, 'getReader')) {
    return describe('Stream', mediaType, declaredBytes);
  }
  // An agent leads to its keys, and through its sockets to the headers of other calls.
  if (hasMethod(value, 'addRequest') || hasMethod(value, 'dispatch')) return '[Agent]';
  return undefined;
}

/** As `describeOpaque`, but also for a body whose content type says that it is not text. */
export function describeOpaqueBody(
  data: unknown,
  contentType: unknown,
  contentLength: unknown,
): string | undefined {
  const type = MEDIA_TYPE.exec(String(contentType))?.[1]?.toLowerCase();
  const opaqueType = type && OPAQUE_TYPE.test(type) ? type : undefined;
  if (typeof data === 'string') {
    return opaqueType && data ? describe('', opaqueType, Buffer.byteLength(data)) : undefined;
  }
  if (typeof data !== 'object' || data === null) return undefined;
  // axios turns an object into a form when the content type asks for one.
  const isFormToBe = opaqueType?.startsWith('multipart/');
  const bytes = /^\d+$/.test(String(contentLength)) ? Number(contentLength) : undefined;
  return (
    describeOpaque(data, opaqueType, bytes) ?? (isFormToBe ? describe('', opaqueType) : undefined)
  );
}

function describe(kind: string, mediaType?: string, bytes?: number): string {
  const type = [kind, mediaType].filter(Boolean).join(' ');
  return bytes === undefined ? `[${type}]` : `[${type}, ${bytes} bytes]`;
}

function sizeOfValues(form: FormData): number {
  let size = 0;
  for (const [, value] of form) {
    size += typeof value === 'string' ? Buffer.byteLength(value) : value.size;
  }
  return size;
}

function hasMethod(value: object, name: string): boolean {
  return typeof (value as Record<string, unknown>)[name] === 'function';
}
