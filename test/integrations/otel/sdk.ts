import { afterEach } from '@jest/globals';
import { context, metrics, propagation, trace, type TextMapPropagator } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { W3CTraceContextPropagator } from '@opentelemetry/core';
import { MeterProvider, MetricReader } from '@opentelemetry/sdk-metrics';
import { BasicTracerProvider, InMemorySpanExporter } from '@opentelemetry/sdk-trace-base';
import { SimpleSpanProcessor, type SpanProcessor } from '@opentelemetry/sdk-trace-base';
import { OpenTelemetryInterceptor } from 'nestjs-http-kit/otel';
import { NO_BACKOFF, startApp } from '../../support/app.js';

class OnDemandReader extends MetricReader {
  protected async onForceFlush(): Promise<void> {}
  protected async onShutdown(): Promise<void> {}
}

afterEach(() => [context, metrics, propagation, trace].forEach((api) => api.disable()));

/** Registers the real SDK for one test. */
export function startSdk(
  extras: { propagator?: TextMapPropagator; processor?: SpanProcessor } = {},
) {
  const exporter = new InMemorySpanExporter();
  const reader = new OnDemandReader();
  const spanProcessors = [extras.processor ?? new SimpleSpanProcessor(exporter)];
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  propagation.setGlobalPropagator(extras.propagator ?? new W3CTraceContextPropagator());
  trace.setGlobalTracerProvider(new BasicTracerProvider({ spanProcessors }));
  metrics.setGlobalMeterProvider(new MeterProvider({ readers: [reader] }));

  async function metric(name: string) {
    const { scopeMetrics } = (await reader.collect()).resourceMetrics;
    return scopeMetrics.flatMap((it) => it.metrics).find((it) => it.descriptor.name === name);
  }
  /** Each series of a metric, as its attributes and its value. */
  async function points(name: string): Promise<Record<string, any>[]> {
    const found = (await metric(name))?.dataPoints ?? [];
    return found.map(({ attributes, value }) => ({ ...attributes, value }));
  }
  return { spans: () => exporter.getFinishedSpans(), metric, points };
}

export function startTracedApp(...[options, metadata]: Parameters<typeof startApp>) {
  return startApp(
    { interceptors: [OpenTelemetryInterceptor], retry: NO_BACKOFF, ...options },
    metadata,
  );
}
