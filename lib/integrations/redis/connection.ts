import { printableError, type Client } from './own-client.js';

export type Command<T> = (client: Client) => Promise<T>;

export const ANSWER_WITHIN_MS = 500;
const CONNECT_WITHIN_MS = 3000;
const TICK_MS = 50;

interface Waiter {
  limitMs: number;
  waitedMs: number;
  answer: Promise<unknown>;
  giveUp(): void;
}

/** One connection to Redis, which ends for good at its first error or late answer. */
export class Connection {
  isEnded = false;
  private readonly connected: Promise<unknown>;
  private readonly waiters = new Set<Waiter>();
  private ticker?: NodeJS.Timeout;

  constructor(
    private readonly client: Client,
    private readonly onLost: (error: Error) => void,
  ) {
    client.on('error', (error) => this.fail(error));
    client.on('end', () => this.fail('the connection was closed'));
    this.connected = client.connect();
  }

  async opens(): Promise<boolean> {
    await this.wait(this.connected, CONNECT_WITHIN_MS);
    return !this.isEnded;
  }

  /** Commands reach Redis in the order of the calls. Gives `undefined` if there is no answer. */
  async ask<T>(command: Command<T>): Promise<T | undefined> {
    if (this.isEnded) return undefined;
    const reply = this.connected.then(() => command(this.client));
    return this.wait(reply, ANSWER_WITHIN_MS);
  }

  /** Lets the commands that are on their way arrive. */
  async close(): Promise<void> {
    const commands = [...this.waiters].filter(({ limitMs }) => limitMs === ANSWER_WITHIN_MS);
    await Promise.all(commands.map(({ answer }) => answer));
    this.end();
  }

  private wait<T>(reply: Promise<T>, limitMs: number): Promise<T | undefined> {
    let settle: (value?: T) => void;
    const answer = new Promise<T | undefined>((resolve) => (settle = resolve));
    const waiter: Waiter = { limitMs, waitedMs: 0, answer, giveUp: () => settle() };
    this.waiters.add(waiter);
    this.ticker ??= setInterval(() => this.tick(), TICK_MS);
    reply.then(
      (value) => {
        this.waiters.delete(waiter);
        settle(value);
      },
      (error) => this.fail(error),
    );
    return answer;
  }

  /** Time is counted in ticks, so a stall of this process is one tick and is not blamed on Redis. */
  private tick(): void {
    if (this.waiters.size === 0) return this.stopTicking();
    for (const waiter of this.waiters) {
      if (waiter.waitedMs >= waiter.limitMs) return this.fail(`no answer in ${waiter.limitMs}ms`);
      waiter.waitedMs += TICK_MS;
    }
  }

  private stopTicking(): void {
    clearInterval(this.ticker);
    this.ticker = undefined;
  }

  private fail(error: unknown): void {
    if (this.isEnded) return;
    this.end();
    this.onLost(printableError(error, this.client));
  }

  private end(): void {
    if (this.isEnded) return;
    this.isEnded = true;
    this.stopTicking();
    this.client.disconnect();
    for (const waiter of this.waiters) waiter.giveUp();
    this.waiters.clear();
  }
}
