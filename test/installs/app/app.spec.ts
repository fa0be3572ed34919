// Runs in an app's own Jest, on the ts-jest set-up that Nest 11 generates.
import { HttpService } from '@nestjs/axios';
import { Test } from '@nestjs/testing';
import { callOf, HttpKitModule } from 'nestjs-http-kit';
import nock from 'nock';
import { firstValueFrom } from 'rxjs';

it('retries and caches a call that nock answers', async () => {
  nock('http://127.0.0.1:1').get('/a').reply(503).get('/a').reply(200, { ok: true });
  const kit = HttpKitModule.forRoot({
    retry: { backoff: { delay: 1 } },
    cache: '1m',
    logging: false,
  });
  const app = await Test.createTestingModule({ imports: [kit] }).compile();
  const get = () =>
    firstValueFrom(app.get(HttpService).get('http://127.0.0.1:1/a', { httpKit: { name: 'a' } }));

  expect(callOf(await get())).toMatchObject({ attempts: 2, cache: 'miss' });
  expect(callOf(await get())).toMatchObject({ attempts: 0, cache: 'hit' });
  await app.close();
});
