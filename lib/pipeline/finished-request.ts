import type { EventEmitter } from 'node:events';
import type { ClientRequest, IncomingMessage } from 'node:http';

/** `response.request` on axios's Node adapter, with the wrapper that `follow-redirects` gives it. */
interface FollowedRequest extends Pick<ClientRequest, 'writableEnded'> {
  res?: IncomingMessage;
  _redirectable?: EventEmitter;
}

const ignore = (): void => {};

/**
 * axios leaves its listeners on a request that is over, and they lead to the whole call. An idle
 * socket holds the request, and with it the last response. So does a closure of `follow-redirects`
 * that V8 puts in its old generation: every call then seems long-lived, V8 allocates later ones
 * there too, and each costs a third more.
 */
export function dropListenersOf(request: unknown): void {
  const { res, writableEnded, _redirectable: wrapper } = (request ?? {}) as FollowedRequest;
  if (!wrapper || !writableEnded || !res?.closed) return;
  res.removeAllListeners();
  // axios passes on to the wrapper what goes wrong with the idle socket.
  wrapper.removeAllListeners().on('error', ignore);
}
