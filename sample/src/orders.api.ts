import { Injectable } from '@nestjs/common';
import { HttpApi } from 'nestjs-http-kit';
import { z } from 'zod';

export const Order = z.object({ id: z.number(), total: z.number() });

@Injectable()
export class OrdersApi extends HttpApi({
  get: { method: 'GET', path: '/orders/:id', response: Order },
}) {}
