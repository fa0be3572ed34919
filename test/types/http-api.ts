import { Injectable, type OnModuleInit } from '@nestjs/common';
import { type } from 'arktype';
import type { AxiosResponse } from 'axios';
import { HttpApi, typed } from 'nestjs-http-kit';
import * as v from 'valibot';
import { z } from 'zod';
import { typeOf } from './exact.js';

const Order = z.object({ id: z.number(), at: z.string().transform((at) => new Date(at)) });
const NewOrder = z.object({ item: z.string(), count: z.number().default(1) });
type Order = { id: number; at: Date };

@Injectable()
export class OrdersApi
  extends HttpApi(
    {
      get: { method: 'GET', path: '/orders/:id', response: Order, httpKit: { cache: '10s' } },
      item: { method: 'GET', path: '/orders/:id/items/:itemId.json' },
      cancel: { method: 'POST', path: 'https://shop.test:8443/at/10:30/:id:cancel' },
      create: { method: 'POST', path: '/orders', body: NewOrder, response: typed<Order>() },
      list: { method: 'GET', path: '/orders', query: z.object({ page: z.number().optional() }) },
      find: { method: 'GET', path: '/search', query: typed<{ q: string }>() },
      valibot: {
        method: 'PUT',
        path: '/',
        body: v.string(),
        response: v.pipe(v.string(), v.transform(Number)),
      },
      arktype: {
        method: 'PUT',
        path: '/',
        body: type('string'),
        response: type('string.numeric.parse'),
      },
      guarded: { method: 'GET', path: '/', response: (data: unknown) => typeof data === 'string' },
      checked: { method: 'GET', path: '/', response: (data: unknown) => Boolean(data) },
      anything: { method: 'GET', path: '/', response: z.any() },
      hooks: {
        method: 'GET',
        path: '/',
        response: typed<string[]>(),
        httpKit: {
          failIf: ({ status }) => status === 202,
          mapError: { 404: (error) => new Error(error.message) },
          retry: { methods: ['GET'], statusCodes: [503] },
        },
      },
    },
    { client: 'shop' },
  )
  implements OnModuleInit
{
  constructor(private readonly firstId: number) {
    super();
  }

  async onModuleInit() {
    await this.get({ pathParams: { id: this.firstId } });
  }
}

declare const orders: OrdersApi;
declare const signal: AbortSignal;

// Path parameters
orders.get({ pathParams: { id: 7 }, signal, headers: { a: 'b' }, httpKit: { retry: false } });
orders.item({ pathParams: { id: 7, itemId: 'a' } });
orders.cancel({ pathParams: { id: 7 } });
// @ts-expect-error: no argument
orders.get();
// @ts-expect-error: no pathParams
orders.get({});
// @ts-expect-error: one is missing
orders.item({ pathParams: { id: 7 } });
// @ts-expect-error: misspelt
orders.get({ pathParams: { di: 7 } });
// @ts-expect-error: one too many
orders.get({ pathParams: { id: 7, other: 1 } });
// @ts-expect-error: no value
orders.get({ pathParams: { id: undefined } });
// @ts-expect-error: the path has none
orders.list({ pathParams: { id: 7 } });

// The body and the query are the schema's input
orders.create({ body: { item: 'tea' } });
orders.list();
orders.find({ query: { q: 'tea' } });
// @ts-expect-error: no body
orders.create({});
// @ts-expect-error: wrong type
orders.create({ body: { item: 7 } });
// @ts-expect-error: unknown field
orders.create({ body: { item: 'tea', cuont: 2 } });
// @ts-expect-error: wrong type
orders.valibot({ body: 7 });
// @ts-expect-error: wrong type
orders.arktype({ body: 7 });
// @ts-expect-error: wrong type
orders.list({ query: { page: '2' } });
// @ts-expect-error: no query
orders.find();
// @ts-expect-error: it is called body
orders.item({ pathParams: { id: 7, itemId: 1 }, data: {} });
// @ts-expect-error: unknown option
orders.list({ httpKit: { retyr: false } });

// The data is the schema's output, and never any
typeOf(orders.get({ pathParams: { id: 7 } })).is<Promise<AxiosResponse<Order>>>(true);
typeOf((await orders.create({ body: { item: 'tea' } })).data).is<Order>(true);
typeOf((await orders.valibot({ body: '' })).data).is<number>(true);
typeOf((await orders.arktype({ body: '' })).data).is<number>(true);
typeOf((await orders.guarded()).data).is<string>(true);
typeOf((await orders.hooks()).data).is<string[]>(true);
typeOf((await orders.checked()).data).is<unknown>(true);
typeOf((await orders.anything()).data).is<unknown>(true);
typeOf((await orders.list()).data).is<unknown>(true);

// Declarations
// @ts-expect-error: unknown method
HttpApi({ get: { method: 'FETCH', path: '/' } });
// @ts-expect-error: not a schema
HttpApi({ get: { method: 'GET', path: '/', response: { id: 'number' } } });
// @ts-expect-error: unknown field
HttpApi({ get: { method: 'GET', path: '/', respons: Order } });
// @ts-expect-error: unknown option
HttpApi({ get: { method: 'GET', path: '/', httpKit: { retyr: false } } });
// @ts-expect-error: unknown option beside a known one
HttpApi({ get: { method: 'GET', path: '/', httpKit: { cache: true, retyr: false } } });
// @ts-expect-error: unknown field of an option
HttpApi({ get: { method: 'GET', path: '/', httpKit: { retry: { attempts: 2, atempts: 2 } } } });
