import { afterEach, beforeEach, jest } from '@jest/globals';
import { Logger } from '@nestjs/common';

/** What has gone to Nest's logger in the current test, as `level: message`. */
export const reports: string[] = [];

beforeEach(() => {
  reports.length = 0;
  for (const level of ['log', 'warn', 'error'] as const) {
    jest.spyOn(Logger.prototype, level).mockImplementation((message) => {
      reports.push(`${level}: ${message}`);
    });
  }
});

afterEach(() => {
  jest.restoreAllMocks();
  jest.useRealTimers();
});
