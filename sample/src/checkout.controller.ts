import { HttpService } from '@nestjs/axios';
import { Controller, Get, Param, UseFilters } from '@nestjs/common';
import { HttpKitExceptionFilter } from 'nestjs-http-kit';
import { firstValueFrom } from 'rxjs';
import { OrdersApi } from './orders.api.js';

@Controller('checkout')
@UseFilters(HttpKitExceptionFilter)
export class CheckoutController {
  constructor(
    private readonly orders: OrdersApi,
    private readonly http: HttpService,
  ) {}

  @Get(':id')
  async show(@Param('id') id: string): Promise<{ total: number; inStock: number }> {
    const order = await this.orders.get({ pathParams: { id } });
    const stock = await firstValueFrom(
      this.http.get<{ inStock: number }>('/stock/:id', { httpKit: { pathParams: { id } } }),
    );
    return { total: order.data.total, inStock: stock.data.inStock };
  }
}
