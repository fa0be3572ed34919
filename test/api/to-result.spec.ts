import { expect, it } from '@jest/globals';
import { NotFoundException } from '@nestjs/common';
import { callOf, redactError, toResult } from 'nestjs-http-kit';
import { EMPTY } from 'rxjs';
import { startAppAgainst } from '../support/scripted.js';
import type { Received } from '../support/upstream.js';

const durationMs = expect.any(Number);
const answering =
  (status: number) =>
  ({ reply }: Received) =>
    reply(status, { id: 7 }, { etag: 'a' });
const answer = { data: { id: 7 }, headers: expect.objectContaining({ etag: 'a' }), durationMs };

it('gives a success for an observable and for a promise', async () => {
  const { http, api } = await startAppAgainst(answering(201));

  expect(await toResult(http.get('/'))).toEqual({ ok: true, status: 201, ...answer });
  expect(await toResult(api.get('/'))).toEqual({ ok: true, status: 201, ...answer });
});

it("gives a failure with the upstream's answer and the duration of the call", async () => {
  const { http } = await startAppAgainst(answering(404));

  const result = await toResult(http.get('/'));

  expect(result).toEqual({
    ok: false,
    problem: 'CLIENT_ERROR',
    error: expect.anything(),
    status: 404,
    ...answer,
  });
  expect(result.durationMs).toBe(!result.ok && callOf(result.error)!.durationMs);
});

it('has no status, headers or data when nothing came back', async () => {
  const { http } = await startAppAgainst(undefined, { timeout: { total: 5 } });

  const result = await toResult(http.get('/'));

  expect(Object.keys(result)).toEqual(['ok', 'problem', 'error', 'durationMs']);
  expect(result).toMatchObject({ problem: 'TIMEOUT_ERROR' });
});

it("keeps the problem and the status through mapError, but not the upstream's data", async () => {
  const error = new NotFoundException();
  const { http } = await startAppAgainst(answering(404), { mapError: { 404: () => error } });

  expect(await toResult(http.get('/'))).toEqual({
    ok: false,
    problem: 'CLIENT_ERROR',
    error,
    status: 404,
    durationMs,
  });
  expect(
    await toResult(http.get('/', { httpKit: { mapError: { 404: redactError } } })),
  ).toMatchObject({ status: 404, data: '[REDACTED]' });
});

it.each([undefined, null, 'text', new Error('bug')])(
  'does not reject when the call rejects with %j',
  async (error) => {
    expect(await toResult(Promise.reject(error))).toEqual({
      ok: false,
      problem: 'UNKNOWN_ERROR',
      error,
      durationMs,
    });
  },
);

it('does not reject when an observable ends with no response', async () => {
  expect(await toResult(EMPTY)).toMatchObject({ ok: false, problem: 'UNKNOWN_ERROR' });
});
