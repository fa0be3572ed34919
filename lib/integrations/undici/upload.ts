import { AsyncResource } from 'node:async_hooks';
import { Readable, Writable } from 'node:stream';
import { types } from 'node:util';
import { AxiosError, CanceledError } from 'axios';
import { requestTooLarge } from './size-limit.js';

export const MAX_REPLAY_MB = 64;

/**
 * The caller's stream as a request body. undici destroys a stream that it has been given, so each
 * request gets one of its own, and what has been read is kept for a redirect to send again.
 */
export class Upload {
  private kept?: Uint8Array[];
  private bytes = 0;
  private hasEnded = false;
  private intake?: Writable;
  private outlet?: Readable;
  private readMore?: () => void;
  private fail: (error: Error) => void = () => {};

  constructor(
    private readonly source: Readable,
    private readonly limit: number,
  ) {}

  get canReplay(): boolean {
    return this.kept !== undefined;
  }

  watch(mayRedirect: boolean, onFailure: (error: Error) => void): void {
    if (mayRedirect) this.kept = [];
    this.fail = (error) => {
      onFailure(error);
      this.outlet?.destroy(error);
    };

    const { source, fail } = this;
    let isWhole = source.readableEnded;
    const onClose = (): void => {
      if (!isWhole) fail(source.errored ?? new CanceledError('Request stream has been aborted'));
    };
    source.on('error', fail).on('close', onClose);
    source.on('end', () => (isWhole = true));
    if (source.destroyed) onClose();
  }

  /** The body from its first byte. The stream that was opened before gets no more. */
  open(): Readable {
    // In object mode undici does not guess a length, so the body is framed as Node frames it.
    const outlet = new Readable({
      objectMode: true,
      highWaterMark: 1,
      read: AsyncResource.bind(() => {
        const { readMore } = this;
        this.readMore = undefined;
        readMore?.();
      }),
    });
    // Whatever destroys the outlet has already failed the call.
    this.outlet = outlet.on('error', () => {});
    for (const chunk of this.kept ?? []) outlet.push(chunk);
    if (this.hasEnded) outlet.push(null);
    this.intake ??= this.startReading();
    return outlet;
  }

  /** Stops reading. As with axios, the caller's stream stays the caller's to destroy. */
  close(): void {
    this.kept = undefined;
    this.intake?.destroy();
    this.outlet?.destroy();
  }

  private startReading(): Writable {
    const intake = new Writable({
      objectMode: true,
      highWaterMark: 1,
      write: (chunk, _encoding, done) => this.forward(chunk, done),
      final: (done) => {
        this.hasEnded = true;
        this.outlet!.push(null);
        done();
      },
    });
    this.source.pipe(intake.on('error', this.fail));
    return intake;
  }

  private forward(given: unknown, done: (error?: Error) => void): void {
    const chunk = typeof given === 'string' ? Buffer.from(given) : given;
    if (!types.isUint8Array(chunk)) {
      const message = `The request stream must give strings or bytes, not ${typeof given}`;
      return done(new AxiosError(message, AxiosError.ERR_BAD_REQUEST));
    }
    this.bytes += chunk.length;
    if (this.bytes > this.limit) return done(requestTooLarge());
    if (this.bytes > MAX_REPLAY_MB * 2 ** 20) this.kept = undefined;
    this.kept?.push(chunk);
    this.readMore = done;
    this.outlet!.push(chunk);
  }
}
