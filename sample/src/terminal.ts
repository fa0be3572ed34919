import type { LoggerService } from '@nestjs/common';

export function heading(text: string): void {
  console.log(`\n${text}\n${'-'.repeat(text.length)}`);
}

export function say(text: string): void {
  console.log(`  > ${text}`);
}

const print =
  (level: string) =>
  (message: unknown, ...rest: unknown[]): void => {
    if (rest.at(-1) === 'HttpKit' || level === 'error')
      console.log(`  ${level.padEnd(5)} ${String(message)}`);
  };

/** Shows the kit's lines and any error, without Nest's start-up chatter. */
export const logger: LoggerService = {
  log: print('log'),
  warn: print('warn'),
  error: print('error'),
};
