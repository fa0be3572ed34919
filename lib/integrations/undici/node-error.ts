/** Node's message for a connection that ends in the middle of a response. */
export const CUT_SHORT = 'aborted';

/** Node and undici share a parser, but undici 7 passes on only its reason, without the code. */
const PARSER_CODES: [reason: RegExp, code: string][] = [
  [/^Expected HTTP/, 'HPE_INVALID_CONSTANT'],
  [/^Missing expected CR/, 'HPE_CR_EXPECTED'],
  [/^Missing expected LF/, 'HPE_LF_EXPECTED'],
  [/version/, 'HPE_INVALID_VERSION'],
  [/status/, 'HPE_INVALID_STATUS'],
  [/Content-Length/, 'HPE_INVALID_CONTENT_LENGTH'],
  [/chunk size/i, 'HPE_INVALID_CHUNK_SIZE'],
  [/header/, 'HPE_INVALID_HEADER_TOKEN'],
];

/** The error that Node's own client gives where undici gives `error`. */
export function nodeErrorOf(error: NodeJS.ErrnoException, hasResponse: boolean): Error {
  if (error.name === 'HTTPParserError') {
    const reason = /\((.*)\)$/.exec(error.message)?.[1] ?? error.message;
    if (reason === 'Invalid EOF state') return connectionLost(hasResponse);
    const code = error.code ?? PARSER_CODES.find(([known]) => known.test(reason))?.[1];
    return errorWith(code ?? 'HPE_STRICT', `Parse Error: ${reason}`);
  }
  switch (error.code) {
    case 'UND_ERR_SOCKET':
    case 'UND_ERR_INFO':
      return connectionLost(hasResponse);
    case 'UND_ERR_RES_CONTENT_LENGTH_MISMATCH':
      if (hasResponse) return connectionLost(true);
      return errorWith('HPE_UNEXPECTED_CONTENT_LENGTH', 'Parse Error: Invalid headers');
    case 'UND_ERR_HEADERS_OVERFLOW':
      return errorWith('HPE_HEADER_OVERFLOW', 'Parse Error: Header overflow');
    case 'UND_ERR_REQ_CONTENT_LENGTH_MISMATCH':
      return errorWith('ERR_BAD_REQUEST', error.message);
    // Only the user's own dispatcher has time limits.
    case 'UND_ERR_CONNECT_TIMEOUT':
    case 'UND_ERR_HEADERS_TIMEOUT':
    case 'UND_ERR_BODY_TIMEOUT':
      return errorWith('ETIMEDOUT', error.message);
    default:
      return error;
  }
}

/** The same before the request has begun. Node's is by then a write that a failed handshake ends. */
export function connectErrorOf(error: NodeJS.ErrnoException): Error {
  if (!String(error.code).startsWith('ERR_SSL_')) return nodeErrorOf(error, false);
  return errorWith('EPROTO', `write EPROTO ${error.message}`);
}

export function connectionLost(hasResponse: boolean): Error {
  return errorWith('ECONNRESET', hasResponse ? CUT_SHORT : 'socket hang up');
}

export function errorWith(code: string, message: string): Error {
  return Object.assign(new Error(message), { code });
}
