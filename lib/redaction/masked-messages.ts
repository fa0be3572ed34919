import { isStockMessage } from './error-printout.js';
import { replace } from './error-properties.js';
import { read } from './fields.js';

type Mask = (text: string) => string;

/** Masks the messages of an error and its causes, and their quotes in other messages and stacks. */
export class MaskedMessages {
  /** Each message that held a secret, and what it became. Causes come first. */
  private readonly rewritten = new Map<string, string>();

  /** Notes what a message becomes, for the errors that quote it. */
  rewrite(message: string, mask: Mask): string {
    if (isStockMessage(message)) return message;
    const masked = mask(this.withRewrites(message));
    if (masked === message) return message;
    // The message of a cause is masked twice, with the secrets of two requests.
    for (const [from, to] of this.rewritten) if (to === message) this.rewritten.set(from, masked);
    this.rewritten.set(message, masked);
    return masked;
  }

  maskIn(error: Error, mask: Mask): void {
    const message = read(error, 'message');
    const masked = typeof message === 'string' ? this.rewrite(message, mask) : message;
    // Reading the stack is what makes V8 format it, so it is read only when it has to change.
    if (this.rewritten.size === 0) return;
    const stack = read(error, 'stack');
    if (typeof stack === 'string') replace(error, 'stack', this.withRewrites(stack));
    if (masked !== message) replace(error, 'message', masked);
  }

  /** Outer messages come first, since they may quote inner ones. */
  private withRewrites(text: string): string {
    return [...this.rewritten].reduceRight(
      (all, [from, to]) => all.replaceAll(from, () => to),
      text,
    );
  }
}
