import type { ServerResponse } from 'node:http';
import { Catch, type ArgumentsHost, type ExceptionFilter } from '@nestjs/common';
import { isAxiosError } from '../errors/failure.js';
import { callOf } from '../pipeline/http-call.js';
import { reportFailure } from '../pipeline/kit-logger.js';
import { discardBodyOf } from '../pipeline/streams.js';
import { isRedactedError } from '../redaction/redact-error.js';
import { RefusedException, toHttpException } from './to-http-exception.js';

/** Nest matches filters with `instanceof`, and an app may have both of axios's builds loaded. */
class CallFailure {
  static [Symbol.hasInstance](error: unknown): boolean {
    return isAxiosError(error) || isRedactedError(error) || error instanceof RefusedException;
  }
}

/** What the replies of Express and Fastify share. */
interface Reply {
  header(name: string, value: string): Reply;
  status(code: number): Reply;
  send(body: string): unknown;
  raw?: ServerResponse;
}

/** Answers with `toHttpException(error)` when a handler lets the failure of a call through. */
@Catch(CallFailure)
export class HttpKitExceptionFilter implements ExceptionFilter {
  catch(error: unknown, host: ArgumentsHost): void {
    const exception = toHttpException(error);
    if (host.getType() !== 'http') throw exception;
    discardBodyOf(error);
    // The kit has logged its own calls, and nothing else would log this one.
    if (isAxiosError(error) && !callOf(error)) reportFailure('An outbound call', error);

    const status = exception.getStatus();
    const body = JSON.stringify(exception.getResponse());
    const headers = {
      'Content-Type': 'application/json; charset=utf-8',
      ...(exception as RefusedException).headers,
    };
    const reply = host.switchToHttp().getResponse<Reply & ServerResponse>();
    if ((reply.raw ?? reply).headersSent) return void (reply.raw ?? reply).destroy();
    // A middleware on Fastify is given Node's own response.
    if (!reply.status) return void reply.writeHead(status, headers).end(body);
    for (const [name, value] of Object.entries(headers)) reply.header(name, value);
    reply.status(status).send(body);
  }
}
