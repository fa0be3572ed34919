import type { AsyncResource } from 'node:async_hooks';
import { pipeline, Readable, type Transform } from 'node:stream';

interface Plan {
  /** The caller's async context. The socket's is that of whichever call opened it. */
  context: AsyncResource;
  decoders: Transform[];
  /** The most bytes after decoding. */
  limit: number;
  tooLarge(): Error;
  wantsMore(): void;
}

/** A response body that is read as it arrives. */
export class ResponseStream {
  readonly output: Readable;
  private readonly input: Readable;

  constructor(private readonly plan: Plan) {
    const { decoders, limit, wantsMore } = plan;
    this.input = new Readable({ highWaterMark: 64 * 1024, read: wantsMore });
    if (decoders.length > 0) pipeline([this.input, ...decoders], () => {});
    const decoded = decoders.at(-1) ?? this.input;
    this.output = limit === Infinity ? decoded : limited(decoded, plan);
    // As with Node's response, an error that nobody listens for does not end the process.
    this.output.on('error', () => {});
  }

  /** Returns false when the reader has fallen behind. `null` ends the body. */
  push(chunk: Buffer | null): boolean {
    return this.plan.context.runInAsyncScope(() => this.input.push(chunk));
  }

  destroy(error: Error): void {
    this.plan.context.runInAsyncScope(() => this.output.destroy(error));
  }
}

/** Counts only once it is read. A `Transform` could fail before the caller has the stream. */
function limited(source: Readable, { limit, tooLarge }: Plan): Readable {
  let bytes = 0;
  const output = new Readable({ read: () => source.resume() });
  source
    .pause()
    .on('data', (chunk: Buffer) => {
      bytes += chunk.length;
      if (bytes > limit) output.destroy(tooLarge());
      else if (!output.push(chunk)) source.pause();
    })
    .on('end', () => output.push(null))
    .on('error', (error) => output.destroy(error));
  return output.on('close', () => source.destroy());
}
