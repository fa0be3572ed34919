import { isRecord } from '../../options/readers.js';
import { parsedIfJson } from '../../redaction/fields.js';

const COMMENT = /#.*/g;
const DEFINITION = /(?:^|\})[\s,]*(?:query|mutation|subscription)\s+([A-Za-z_]\w{0,99})/;

/** The name of the operation in a GraphQL body or query string, if it has one. */
export function operationNameOf(request: unknown): string | undefined {
  const parsed = typeof request === 'string' ? parsedIfJson(request) : request;
  const { operationName, query } = isRecord(parsed)
    ? parsed
    : { query: parsed, operationName: undefined };
  if (typeof operationName === 'string' && operationName) return operationName.slice(0, 100);
  return typeof query === 'string' ? DEFINITION.exec(query.replace(COMMENT, ''))?.[1] : undefined;
}
